"""The statistics of one output's trials (JCGM 101 7.6 and 7.7), without a second array of their size."""

import math
from collections.abc import Iterator

import numpy as np

from metrokit.core.inputs import Floats

_PIECE = 2**15


def _pieces(values: Floats) -> Iterator[Floats]:
    return (values[start : start + _PIECE] for start in range(0, len(values), _PIECE))


def finite_part(values: Floats) -> Floats:
    """The values that are neither NaN nor infinite, moved to the array's front."""
    with np.errstate(all="ignore"):
        if math.isfinite(values.sum()):
            return values
    count = 0
    for piece in _pieces(values):
        kept = piece[np.isfinite(piece)]
        values[count : count + len(kept)] = kept
        count += len(kept)
    return values[:count]


def moments(values: Floats) -> tuple[float, float]:
    """The mean and standard deviation, summed about a central value, which keeps the digits."""
    n, first = len(values), np.sort(values[:1001])
    centre, total, squares = first[len(first) // 2], 0.0, 0.0
    with np.errstate(all="ignore"):
        for piece in _pieces(values):
            deviations = piece - centre
            total += deviations.sum()
            squares += np.square(deviations, out=deviations).sum()
        return float(centre + total / n), float(np.sqrt(np.maximum(squares - total * total / n, 0) / (n - 1)))


class Intervals:
    """Every interval that holds the fraction p of the values, which are rearranged.

    Its ends lie in the two tails, so only those are sorted.
    """

    def __init__(self, values: Floats, p: float) -> None:
        n = len(values)
        covered = min(int(p * n + 0.5), n - 1)
        self._lows, self._highs = values[: n - covered], values[covered:]
        if 2 * covered <= n:
            values.sort()
        else:
            values.partition(covered)
            values[:covered].partition(n - covered)
            self._lows.sort()
            self._highs.sort()

    def _at(self, r: int) -> tuple[float, float]:
        return float(self._lows[r]), float(self._highs[r])

    @property
    def symmetric(self) -> tuple[float, float]:
        return self._at((len(self._lows) + 1) // 2 - 1)

    @property
    def shortest(self) -> tuple[float, float]:
        return self._at(int(np.argmin(self._highs - self._lows)))

    @property
    def extremes(self) -> tuple[float, float]:
        return float(self._lows[0]), float(self._highs[-1])


def count_within(values: Floats, low: float, high: float) -> int:
    return sum(int(np.count_nonzero((piece >= low) & (piece <= high))) for piece in _pieces(values))


def bin_counts(values: Floats, low: float, high: float, bins: int) -> tuple[int, ...]:
    """How many values fall in each of equal bins from `low` to `high`, both included."""
    counts = np.zeros(bins + 1, np.int64)
    for piece in _pieces(values):
        places = piece[(piece >= low) & (piece <= high)] - low
        places /= (high - low) or 1.0
        places *= bins
        counts += np.bincount(places.astype(np.intp), minlength=bins + 1)
    return (*counts[:-2].tolist(), int(counts[-2:].sum()))
