"""UTC - UTC(k) for a laboratory, from its link to a pivot laboratory that has a row in Circular T."""

import math

import numpy as np

from metrokit.errors import MetrokitError, listed
from metrokit.timetransfer.circular import CircularT, UtcRow, UtcTable
from metrokit.timetransfer.epochs import MAX_GAP_DAYS, interpolate
from metrokit.timetransfer.linkseries import LinkSeries


def derive_offsets(
    series: LinkSeries, issue: CircularT, pivot: str | None, u_cal_ns: float | None
) -> CircularT:
    """UTC - UTC(k) = [UTC - UTC(pivot)] - [UTC(k) - UTC(pivot)], the link interpolated to 0 h of each date."""
    rows = {row.lab: row for table in issue.utc_tables for row in table.rows}
    ends = [
        "".join(filter(str.isalnum, lab.partition(" ")[0])).upper()
        for lab in series.labs or (series.a, series.b)
    ]
    pivot = pivot.strip().upper() if pivot else ends[1] if ends[1] in rows else ends[0]
    if pivot not in ends or pivot not in rows or ends[0] == ends[1]:
        raise MetrokitError(
            f"the pivot must be one end of the link ({ends[0]} - {ends[1]}) and have a row in section 1 of "
            f"{issue.path or 'the issue'}. Check the laboratories' names, and --pivot."
        )
    series.of_one_link()
    lab, sign = (ends[0], 1) if pivot == ends[1] else (ends[1], -1)
    known = issue.offsets(pivot)
    dates = np.array(list(known), dtype=float)
    values = np.array(list(known.values()), dtype=float) - sign * interpolate(
        series.mjd, series.value_ns, dates
    )
    if np.isnan(values).all():
        raise MetrokitError(
            f"the link (MJD {series.mjd[0]:.1f} to {series.mjd[-1]:.1f}) and the row of {pivot} (MJD {dates[0]:.0f} "
            f"to {dates[-1]:.0f}) do not overlap on any date. Give data from both sides of 0 h on those dates."
        )
    warnings = []
    if missing := [f"{date:.0f}" for date in dates[np.isnan(values)]]:
        warnings.append(f"No value for MJD {listed(missing, 8)}: the link or the pivot has no data there.")
    ub = _calibration_u_ns(series, dates[~np.isnan(values)]) if u_cal_ns is None else u_cal_ns
    if ub is None:
        warnings.append(
            "The link states no calibration uncertainty, so uB is NC. If it has one, give --u-cal."
        )
    ua = math.hypot(series.noise_ns(), rows[pivot].ua_ns or 0.0)
    row = UtcRow(
        lab=lab,
        city=rows[lab].city if lab in rows else "",
        values_ns=tuple(None if math.isnan(value) else value for value in values.tolist()),
        ua_ns=ua,
        ub_ns=ub,
        u_ns=None if ub is None else math.hypot(ua, ub),
        calibrated=ub is not None,
    )
    source = f"Circular T {issue.number}" if issue.number else "a file in that layout"
    parts = (
        f"COMPUTED FOR {lab} FROM ITS OWN DATA, IN THE LAYOUT OF CIRCULAR T. NOT ISSUED BY THE BIPM.",
        f"From its {series.technique} link to {pivot}, and the row of {pivot} in {source}.",
        "",
        "1 - Difference between UTC and its local realizations UTC(k) and corresponding uncertainties.",
        "",
        UtcTable(mjds=tuple(known), rows=(row,)),
    )
    return CircularT(parts=parts, warnings=tuple(warnings))


def _calibration_u_ns(series: LinkSeries, dates: np.ndarray) -> float | None:
    """The largest that the headers state around those dates; None if any session there has none."""
    if "u_cal_ns" not in series.extra:
        return None
    near = np.abs(series.mjd[:, None] - dates).min(axis=1) <= MAX_GAP_DAYS
    largest = float(series.extra["u_cal_ns"][near].max())
    return None if math.isnan(largest) else largest
