"""The statistics of trials, against a full sort and numpy's own functions."""

import numpy as np
import pytest

from metrokit.budget.samples import Intervals, bin_counts, count_within, finite_part, moments


@pytest.mark.parametrize("n", [2, 3, 20, 101, 70_001])
@pytest.mark.parametrize("p", [0.01, 0.5, 0.51, 0.95, 0.999999])
@pytest.mark.parametrize("decimals", [0, 12])
def test_intervals_are_those_of_a_full_sort(n, p, decimals):
    values = np.random.default_rng(n).exponential(3, n).round(decimals)
    ordered = sorted(values)
    q = min(int(p * n + 0.5), n - 1)
    r = (n - q + 1) // 2  # JCGM 101 7.7.1, which counts from 1
    found = Intervals(values, p)
    assert found.symmetric == (ordered[r - 1], ordered[r - 1 + q])
    assert found.shortest == min(zip(ordered, ordered[q:], strict=False), key=lambda ends: ends[1] - ends[0])
    assert found.extremes == (ordered[0], ordered[-1])
    assert sorted(values) == ordered


def test_moments_counts_and_bins_leave_out_what_is_not_a_number():
    rng = np.random.default_rng(1)
    values = rng.normal(1e6, 1e-3, 100_000)
    values[rng.choice(len(values), 300, replace=False)] = [np.nan, np.inf, -np.inf] * 100
    expected = values[np.isfinite(values)]
    valid = finite_part(values)
    assert np.array_equal(valid, expected)
    assert moments(valid) == pytest.approx((expected.mean(), expected.std(ddof=1)), rel=1e-12)
    low, high = 1e6 - 1e-3, expected.max()
    assert count_within(valid, low, high) == (expected >= low).sum()
    assert bin_counts(valid, low, high, 8) == tuple(np.histogram(expected, 8, (low, high))[0])


def test_a_constant_is_counted_once():
    assert sum(bin_counts(np.full(10, 2.5), 2.5, 2.5, 8)) == 10
