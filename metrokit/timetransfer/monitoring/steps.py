"""Steps in a link's series, told apart from its noise, its wander and changes of rate."""

import functools
import math

import attrs
import numpy as np

from metrokit.core.inputs import Floats
from metrokit.timetransfer.averaging import OUTLIER_SIGMAS, robust_sd

_FEWEST_POINTS = 12


@attrs.frozen
class Step:
    mjd: float  # the first epoch after it
    size_ns: float
    u_ns: float


def find_steps(t: Floats, values: Floats) -> tuple[Step, ...]:
    if len(t) < _FEWEST_POINTS:
        return ()
    width = min(max(round(1 / max(float(np.median(np.diff(t))), 1e-9)), 5), len(t) // 6)  # a day's points
    spans = t[width:] - t[:-width]
    if (spans <= 0).any():
        return ()
    level = values - values[0] - np.median((values[width:] - values[:-width]) / spans) * (t - t[0])
    sharp = _sharp(t, level, width)
    faint = _faint(t, without(sharp, t, level), width) if width > 2 else []
    return tuple(sorted([*sharp, *faint], key=lambda step: step.mjd))


def without(steps: list[Step] | tuple[Step, ...], t: Floats, values: Floats) -> Floats:
    totals = np.cumsum([0.0, *(step.size_ns for step in steps)])
    return values - totals[np.searchsorted([step.mjd for step in steps], t, side="right")]


def _changes(level: Floats, width: int) -> Floats:
    """The mean of `width` points less that of the `width` before; item i is for the point i + width."""
    sums = np.concatenate([[0.0], np.cumsum(level)])
    return (sums[2 * width :] - 2 * sums[width:-width] + sums[: -2 * width]) / width


def _sharp(t: Floats, level: Floats, width: int) -> list[Step]:
    """Those that stand out from one point to the next."""

    @functools.cache
    def wander(lag: int) -> float:
        return robust_sd(level[lag:] - level[:-lag])

    @functools.cache
    def scatter(n: int) -> float:
        return max(robust_sd(_changes(smooth, n)), wander(1) / math.sqrt(n))

    differences, intervals = np.diff(level), np.diff(t)
    around = np.lib.stride_tricks.sliding_window_view(np.pad(differences, 2, mode="reflect"), 5)
    jumps = differences - np.median(around, axis=1)  # a median follows a change of rate, and not a step
    lags = np.clip(intervals / max(float(np.median(intervals)), 1e-9), 1, len(t) // 4).round().astype(int)
    rough = {
        int(i) + 1: Step(float(t[i + 1]), float(jumps[i]), u)
        for i in np.flatnonzero(np.minimum(abs(jumps), abs(differences)) > OUTLIER_SIGMAS * wander(1))
        if abs(jumps[i]) > OUTLIER_SIGMAS * (u := wander(int(lags[i])))
    }
    smooth = without(list(rough.values()), t, level)
    edges, steps = [0, *rough, len(t)], []
    for before, (at, step), after in zip(edges, rough.items(), edges[2:], strict=False):
        n = min(width, at - before, after - at)
        size = float(level[at : at + n].mean() - level[at - n : at].mean())
        better = lags[at - 1] < width and scatter(n) < step.u_ns and abs(size - step.size_ns) < 3 * step.u_ns
        steps.append(Step(step.mjd, size, scatter(n)) if better else step)
    return steps


def _faint(t: Floats, level: Floats, width: int) -> list[Step]:
    """Those that show only between a day's mean and the next."""
    changes = _changes(level, width)
    changes -= np.median(changes)
    usual = max(robust_sd(changes), robust_sd(np.diff(level)) / math.sqrt(width))
    spans = t[2 * width - 1 :] - t[: 1 - 2 * width]
    candidates = np.flatnonzero((abs(changes) > OUTLIER_SIGMAS * usual) & (spans < 2 * np.median(spans)))
    seen, steps = np.zeros(len(changes), bool), []
    for i in candidates[np.argsort(-abs(changes[candidates]))]:
        if seen[i]:
            continue
        first, last = max(i - width, 0), min(i + width, len(changes) - 1)
        seen[first : last + 1] = True
        # A step makes a peak that is gone `width` points away. A change of rate makes a plateau.
        if all(
            3 * abs(j - i) >= width and abs(changes[j] / changes[i] - 1 + abs(j - i) / width) < 0.5
            for j in (first, last)
        ):
            steps.append(Step(float(t[i + width]), float(changes[i]), usual))
    return steps
