from dataclasses import replace
from datetime import UTC, date, datetime

import pytest

from markets import InputError
from markets.rules import Rulebook
from tests.crafted import RULES


@pytest.mark.parametrize(
    ("day", "pos", "neg"),
    [
        (date(2018, 7, 12), 0.0756, 0.0598),
        (date(2018, 7, 13), 0.0756, 0.0598),
        (date(2018, 7, 14), 0, 0),
        (date(2018, 10, 15), 0, 0),
        (date(2018, 10, 16), 0.0730, 0.0607),
        (date(2019, 3, 31), 0.0760, 0.0675),
        (date(2019, 4, 1), 0.0781, 0.0780),
        (date(2019, 7, 30), 0.0799, 0.0841),
        (date(2019, 7, 31), 0, 0),
    ],
)
def test_weighting_factors_by_delivery_day(day, pos, neg):
    rules = RULES.reserve("afrr", day)
    assert (rules.weighting_factor("pos"), rules.weighting_factor("neg")) == (pos, neg)


def test_an_unknown_factor_stops_unless_it_is_overridden():
    day = date(2019, 2, 1)
    with pytest.raises(InputError, match="weighting_factor_pos"):
        RULES.reserve("mfrr", day).weighting_factor("pos")
    own = Rulebook.of("de", {"mfrr": {"weighting_factor_pos": 0.01}})
    assert own.reserve("mfrr", day).weighting_factor("pos") == 0.01
    assert own.reserve("afrr", day).weighting_factor("pos") == 0.076


def test_gates_are_local_times_on_the_day_before():
    assert RULES.gate("afrr", date(2019, 2, 5)) == datetime(2019, 2, 4, 7, tzinfo=UTC)
    assert RULES.gate("mfrr", date(2019, 7, 5)) == datetime(2019, 7, 4, 8, tzinfo=UTC)
    assert RULES.gate("afrr", date(2021, 7, 5)) == datetime(2021, 7, 4, 7, tzinfo=UTC)
    assert RULES.day_ahead_gate(date(2019, 2, 5)) == datetime(2019, 2, 4, 11, tzinfo=UTC)


def test_energy_products_become_quarter_hours():
    assert len(RULES.energy_products("afrr", date(2022, 6, 21))) == 6
    assert len(RULES.energy_products("afrr", date(2022, 6, 22))) == 96


@pytest.mark.parametrize(
    ("day", "intraday", "hours"),
    [(date(2022, 6, 21), True, 4), (date(2022, 6, 22), True, 1), (date(2024, 1, 1), False, 4)],
)
def test_the_hold_by_date_and_by_the_means_to_recharge(day, intraday, hours):
    assert replace(RULES, intraday=intraday).reserve("afrr", day).hold_hours == hours
    own = replace(Rulebook.of("de", {"afrr": {"hold_hours": 2}}), intraday=intraday)
    assert own.reserve("afrr", day).hold_hours == 2
