"""A session's one-second readings as one TW value."""

import math

import attrs
import numpy as np
from numpy.typing import ArrayLike

from metrokit.errors import MetrokitError, counted
from metrokit.timetransfer.averaging import robust_sd


@attrs.frozen(kw_only=True)
class FitSettings:
    epoch_s: float = 59.5  # after STTIME, even when readings are missing
    min_readings: int = 50
    reject_sigmas: float = 5.0


@attrs.frozen
class Fit:
    tw_ns: float
    drms_ns: float
    smp: int
    atl_s: int
    outliers: int


def fit_session(seconds: ArrayLike, delays_ns: ArrayLike, settings: FitSettings | None = None) -> Fit:
    """A quadratic through readings at `seconds` after STTIME, with outliers rejected until none is left."""
    settings = settings or FitSettings()
    t, y = np.asarray(seconds, float) - settings.epoch_s, np.asarray(delays_ns, float)
    total, least = len(y), max(settings.min_readings, 3)
    while len(y) >= least:
        centre = np.median(y)  # picoseconds matter on a quarter of a second
        coefficients = np.polynomial.polynomial.polyfit(t, y - centre, 2)
        residuals = y - centre - np.polynomial.polynomial.polyval(t, coefficients)
        drms = math.sqrt(np.mean(residuals**2))
        # A few gross errors inflate the RMS enough to hide among themselves; the robust SD shows them.
        robust = robust_sd(residuals)
        masked = len(y) >= 20 and drms > 2 * robust
        off = (
            np.abs(residuals - np.median(residuals)) / robust
            if masked
            else np.abs(residuals) / max(drms, 0.001)
        )
        # Only the worst go in each round, since they also pull the curve away from good readings.
        keep = off <= max(settings.reject_sigmas, off.max() / 2)
        if keep.all():
            return Fit(float(centre + coefficients[0]), drms, len(y), round(np.ptp(t)), total - len(y))
        t, y = t[keep], y[keep]
    raise MetrokitError(f"{counted(len(y), 'usable reading')}, where the fit needs {least}.")
