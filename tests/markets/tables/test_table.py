"""The quick ways to read a table, against a second-by-second reading in plain Python."""

from datetime import timedelta
from math import inf, nan

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from markets.clock import DAY, HOUR, QUARTER_HOUR, SECOND, Span, epoch_s
from markets.tables.data import MarketData
from markets.tables.packed import PackedTable
from markets.tables.table import Table
from tests.crafted import CLOCK, TUESDAY

WHOLE = CLOCK.span(TUESDAY - DAY, TUESDAY + DAY)
START = CLOCK.at(TUESDAY)


@given(
    rows=st.lists(
        st.tuples(st.integers(0, 1), st.integers(1, 4), st.sampled_from([nan, 0.0, 3.0, -7.5])),
        max_size=8,
    ),
    grain_s=st.sampled_from([300, 900, 3600]),
    step=st.sampled_from([QUARTER_HOUR, HOUR]),
    offset_s=st.sampled_from([-3600, 0, 300, 900]),
    known_s=st.sampled_from([inf, 0, 2700, 7200]),
)
def test_a_series_is_the_mean_of_its_seconds(rows, grain_s, step, offset_s, known_s):
    table, by_second, at_s = [], {}, 0
    for gap, length, value in rows:
        first_s, at_s = at_s + gap * grain_s, at_s + (gap + length) * grain_s
        table.append((first_s, at_s, value))
        by_second |= dict.fromkeys(range(first_s, at_s, 300), value if at_s <= known_s else nan)
    starts, ends, values = np.reshape(table, (-1, 3)).T
    edges_s = (epoch_s(START) + own.astype(np.int64) for own in (starts, ends))
    data = MarketData(CLOCK, WHOLE, {"table": Table(*edges_s, {"value": values})})
    span = Span(start := START + timedelta(seconds=offset_s), start + 4 * HOUR)
    fine = [by_second.get(s, nan) for s in range(offset_s, offset_s + 4 * 3600, 300)]
    expected = np.reshape(fine, (span.count(step), -1)).mean(axis=1)
    found = data.series_until(epoch_s(START) + known_s, "table", "value", span, step, None)
    assert found == pytest.approx(expected, nan_ok=True)


def test_seconds_are_cut_at_an_instant_and_refused_beyond_what_was_loaded():
    day = CLOCK.span(TUESDAY)
    packed = PackedTable.of(CLOCK, "value", WHOLE, [(TUESDAY, np.arange(86400.0))])
    data, span = (
        MarketData(CLOCK, WHOLE, {"table": packed}),
        Span(START - SECOND, START + 3 * SECOND),
    )
    found = data.series_until(epoch_s(START) + 2, "table", "value", span, SECOND, None)
    assert found == pytest.approx([nan, 0, 1, nan], nan_ok=True)
    short = MarketData(CLOCK, WHOLE, {"table": PackedTable(CLOCK, "value", day, packed.blocks)})
    with pytest.raises(LookupError, match="was not loaded"):
        short.series("table", "value", span, SECOND)
