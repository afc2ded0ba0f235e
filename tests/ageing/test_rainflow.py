from collections import Counter

import numpy as np
import pytest
import rainflow
from hypothesis import given
from hypothesis import strategies as st

from ageing.rainflow import Rainflow


def count(*pieces):
    counter, found = Rainflow(), Counter()
    for cycles in [*(counter.add(np.array(p, float), 1.0) for p in pieces), counter.open_cycles()]:
        for depth, mean, n in zip(cycles.depth, cycles.mean_soc, cycles.count, strict=True):
            found[depth, mean] += n
    return found


def test_the_example_of_the_standard():
    by_range = Counter()
    for (depth, _), n in count([-2, 1, -3, 5, -1, 3, -4, 4, -2]).items():
        by_range[depth] += n
    assert by_range == {3: 0.5, 4: 1.5, 6: 0.5, 8: 1, 9: 0.5}


@pytest.mark.parametrize(
    ("series", "cycles"), [([], {}), ([3], {}), ([3, 3, 3], {}), ([1, 3], {(2, 2): 0.5})]
)
def test_empty_short_and_constant_series(series, cycles):
    assert count(series) == cycles


@given(st.lists(st.integers(0, 12), min_size=3, max_size=60), st.integers(0, 60))
def test_pieces_count_as_another_library_counts_the_whole(series, cut):
    expected = Counter()
    for depth, mean, n, *_ in rainflow.extract_cycles(series):
        if depth:
            expected[depth, mean] += n
    assert count(series[:cut], series[cut:]) == expected


def test_rest_does_not_lower_the_c_rate():
    counter = Rainflow()
    counter.add(np.array([0, 0.25, 0.25, 0.25, 0.5]), 0.5)
    assert list(counter.open_cycles().c_rate) == [0.5]
