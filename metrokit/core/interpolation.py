"""Finding the neighbours for linear interpolation."""

from typing import Any

import numpy as np

from metrokit.core.inputs import Floats


def neighbours(x: Floats, at: Floats, max_gap: float, tolerance: float = 0.0) -> tuple[Any, Any, Floats]:
    """For each of `at`: the points on either side, and how far it is from the first; NaN if out of reach."""
    before = np.maximum(np.searchsorted(x, at + tolerance, side="right") - 1, 0)
    hit = np.abs(x[before] - at) <= tolerance
    after = np.where(hit, before, np.minimum(before + 1, len(x) - 1))
    span = x[after] - x[before]
    inside = (x[before] < at) & (at < x[after]) & (span <= max_gap + tolerance)
    fraction = np.divide(at - x[before], span, out=np.full(len(at), np.nan), where=inside)
    return before, after, np.where(hit, 0.0, fraction)
