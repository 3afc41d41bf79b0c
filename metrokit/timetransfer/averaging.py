"""The mean and scatter of a run of measurements, with the points left out."""

from collections.abc import Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from metrokit.core.inputs import Floats
from metrokit.errors import counted, listed

OUTLIER_SIGMAS = 5
_MAD_TO_SD = 1.4826
_NINE_TENTHS_TO_SD = 1.645
_RESOLUTION_NS = 0.001


@attrs.frozen(kw_only=True)
class Average:
    """`sd_ns` is the standard deviation of single measurements. A summary has no points."""

    title: str
    role: str = ""  # "first" or "closing" for the visits home
    mean_ns: float
    sd_ns: float
    n: int
    epoch_mjd: float | None = None
    points: tuple[tuple[float, float], ...] = attrs.field(default=(), repr=False)  # MJD, ns
    outliers: tuple[tuple[float, float], ...] = ()


def _median(values: Floats) -> float:
    """numpy's own spends longer on its options than on a bin of closures."""
    ordered, n = np.sort(values), len(values)
    return float(ordered[(n - 1) // 2] + ordered[n // 2]) / 2


def robust_sd(values: Floats) -> float:
    """From the median absolute deviation; never below the picosecond to which files are written."""
    deviations = np.abs(values - _median(values))
    sd = _MAD_TO_SD * _median(deviations)
    if sd < _RESOLUTION_NS and len(values) >= 20:  # coarsely rounded data, of which over half are equal
        sd = float(np.quantile(deviations, 0.9, method="lower")) / _NINE_TENTHS_TO_SD
    return max(sd, _RESOLUTION_NS)


def inliers(values: Floats) -> NDArray[np.bool_]:
    """Those within 5 robust standard deviations of the median."""
    return np.abs(values - _median(values)) <= OUTLIER_SIGMAS * robust_sd(values)


def average(title: str, mjd: Floats, values_ns: Floats, keep_outliers: bool = False) -> Average:
    """Needs two points or more."""
    keep = keep_outliers | inliers(values_ns)
    return Average(
        title=title,
        mean_ns=float(values_ns[keep].mean()),
        sd_ns=float(values_ns[keep].std(ddof=1)),
        n=int(keep.sum()),
        epoch_mjd=float(mjd[keep].mean()),
        points=tuple(zip(mjd[keep].tolist(), values_ns[keep].tolist(), strict=True)),
        outliers=tuple(zip(mjd[~keep].tolist(), values_ns[~keep].tolist(), strict=True)),
    )


def describe_outliers(subject: str, points: Sequence[tuple[float, float]]) -> str:
    """The warning for points that were left out, each an MJD and a value in ns."""
    where = listed(f"{value:.3f} ns at MJD {mjd:.4f}" for mjd, value in points)
    return f"{subject}: left out {counted(len(points), 'outlier')} ({where})."
