"""Type A evaluation: means (JCGM 100 4.2), joint readings (5.2.3) and straight lines (H.3)."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from metrokit.core.distributions import Spread
from metrokit.core.inputs import Floats
from metrokit.errors import MetrokitError, counted


def as_readings(values: Iterable[float], what: str = "the observations") -> Floats:
    if (
        np.any(getattr(values, "_mask", False))
        or getattr(getattr(values, "dtype", None), "kind", "f") in "cmM"
    ):
        raise MetrokitError(
            f"{what} must be plain real numbers. Leave masked ones out, and turn times into numbers."
        )
    try:
        array = np.array(values if isinstance(values, np.ndarray) else list(values), dtype=float)
    except (TypeError, ValueError, OverflowError):
        array = np.array(math.nan)
    if array.ndim != 1 or not (np.abs(array) < 1e150).all():
        raise MetrokitError(f"{what} must be a list of finite numbers. Remove what is not one.")
    return array


def _centred(readings: Floats) -> tuple[float, Floats]:
    # Starting from one reading keeps small differences between large values, and equal readings exact.
    offsets = readings - readings[0]
    mean = offsets.mean()
    return float(readings[0] + mean), offsets - mean


def mean_of(readings: Floats, pooled_sd: float | None = None, dof: float = math.inf) -> tuple[float, Spread]:
    """The mean and its uncertainty. `dof` is that of `pooled_sd`."""
    n = len(readings)
    if n < (2 if pooled_sd is None else 1):
        raise MetrokitError(
            f"no standard deviation follows from {counted(n, 'observation')}. "
            "Give at least two, or one with `pooled_sd`."
        )
    mean, residuals = _centred(readings)
    if pooled_sd is None:
        return mean, Spread(math.sqrt(residuals @ residuals / (n - 1) / n), n - 1.0, "t")
    if not (pooled_sd >= 0 and dof > 0):
        raise MetrokitError("pooled_sd must not be negative, and its dof must be positive. Correct them.")
    return mean, Spread(pooled_sd / math.sqrt(n), dof, "normal" if math.isinf(dof) else "t")


def correlation_of(columns: Sequence[Floats], names: Sequence[str]) -> Floats:
    """The correlation of the means of readings taken together."""
    if len({len(column) for column in columns}) > 1:
        counts = ", ".join(f"{name} has {len(column)}" for name, column in zip(names, columns, strict=True))
        raise MetrokitError(
            f"readings taken together come in equal numbers, but {counts}. Complete the sets."
        )
    residuals = np.array([_centred(column)[1] for column in columns])
    lengths = np.linalg.norm(residuals, axis=1)
    directions = residuals / np.where(lengths > 0, lengths, 1.0)[:, None]
    r: Floats = directions @ directions.T
    np.fill_diagonal(r, 1.0)
    return r


class Line(NamedTuple):
    intercept: float
    u_intercept: float
    slope: float
    u_slope: float
    r: float
    dof: float


def fit_line(x: Floats, y: Floats, x0: float) -> Line:
    """y = intercept + slope (x - x0) by least squares, with the scatter taken from the residuals."""
    n = len(x)
    if n != len(y) or n < 3:
        raise MetrokitError(f"x has {n} values and y has {len(y)}. Give at least three, as many of each.")
    (x_mean, dx), (y_mean, dy) = _centred(x), _centred(y)
    sxx = float(dx @ dx)
    if not sxx:
        raise MetrokitError("every x is the same, so the line has no slope. Give different values of x.")
    slope = float(dx @ dy) / sxx
    s = math.hypot(*(dy - slope * dx)) / math.sqrt(n - 2)
    lever = (x_mean - x0) / math.sqrt(sxx)
    spread = math.hypot(1 / math.sqrt(n), lever)
    return Line(
        y_mean - slope * (x_mean - x0), s * spread, slope, s / math.sqrt(sxx), -lever / spread, n - 2.0
    )
