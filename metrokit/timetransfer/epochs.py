"""Modified Julian Dates, and interpolation between epochs."""

import contextlib
import datetime
from typing import Any

import numpy as np

from metrokit.core.inputs import Floats
from metrokit.core.interpolation import neighbours
from metrokit.errors import MetrokitError

DAY_S = 86400
MAX_GAP_DAYS = 4.5 / 24
_SAME_EPOCH_DAYS = 1e-3 / DAY_S  # a float MJD resolves only a microsecond
_ZERO = datetime.datetime(1858, 11, 17, tzinfo=datetime.UTC)


def to_mjd(when: Any) -> float:
    """An MJD from itself, a date, a date and time (UTC unless it has an offset), or any of them as text."""
    if isinstance(when, str):
        text = when.strip().upper()
        for parse in (float, datetime.datetime.fromisoformat):
            with contextlib.suppress(ValueError):
                when = parse(text)
                break
    if isinstance(when, datetime.date):
        moment = when if isinstance(when, datetime.datetime) else datetime.datetime(*when.timetuple()[:3])
        when = (moment.replace(tzinfo=moment.tzinfo or datetime.UTC) - _ZERO) / datetime.timedelta(days=1)
    if isinstance(when, bool) or not isinstance(when, int | float) or not 30_000 <= when < 100_000:
        raise MetrokitError(
            f"{repr(when)[:40]} is not a date. Give an MJD such as 60261.5, or 2023-11-13T12:00:00."
        )
    return float(when)


def to_datetime(mjd: float) -> datetime.datetime:
    return _ZERO + datetime.timedelta(seconds=round(mjd * DAY_S))


def longest_gap(mjd: Floats) -> float:
    """What to interpolate across when watching a link: one missing point of its own schedule, or the default."""
    return max(MAX_GAP_DAYS, 2.25 * float(np.median(np.diff(mjd))) if len(mjd) > 1 else 0)


def interpolate(mjd: Floats, values: Floats, at: Floats, max_gap_days: float = MAX_GAP_DAYS) -> Floats:
    """Linear, along the last axis; NaN outside the data, and across a gap longer than `max_gap_days`."""
    if not len(mjd):
        return np.full(len(at), np.nan)
    before, after, fraction = neighbours(mjd, at, max_gap_days, _SAME_EPOCH_DAYS)
    start = values.take(before, axis=-1)
    result: Floats = start + fraction * (values.take(after, axis=-1) - start)
    return result
