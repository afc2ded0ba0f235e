from datetime import date, timedelta

import pytest

from markets.clock import HOUR, QUARTER_HOUR, days_between, describe_days
from tests.crafted import CLOCK


@pytest.mark.parametrize(
    ("day", "first_block_h", "quarters"),
    [(date(2025, 10, 26), 5, 100), (date(2024, 3, 31), 3, 92), (date(2019, 2, 5), 4, 96)],
)
def test_products_follow_the_local_clock(day, first_block_h, quarters):
    blocks = CLOCK.products(day, timedelta(hours=4))
    assert [block.hours for block in blocks] == [first_block_h, 4, 4, 4, 4, 4]
    assert [b.start.astimezone(CLOCK.zone).hour for b in blocks] == [0, 4, 8, 12, 16, 20]
    assert len(CLOCK.products(day, QUARTER_HOUR)) == quarters


def test_a_leap_year_has_8784_distinct_hours():
    days = days_between(date(2024, 1, 1), date(2024, 12, 31))
    hours = [hour.start for day in days for hour in CLOCK.products(day, HOUR)]
    assert len(hours) == len(set(hours)) == 8784


def test_slots_repeat_in_autumn_and_skip_in_spring():
    assert list(CLOCK.slots(date(2025, 10, 26), HOUR)[:5]) == [0, 1, 2, 2, 3]
    assert list(CLOCK.slots(date(2024, 3, 31), HOUR)[:4]) == [0, 1, 3, 4]


def test_days_are_described_as_ranges():
    days = [date(2019, 1, d) for d in (3, 1, 2, 7)]
    assert describe_days(days) == "2019-01-01 to 2019-01-03, 2019-01-07"
