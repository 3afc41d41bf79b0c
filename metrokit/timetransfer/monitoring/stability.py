"""TDEV and MDEV, through allantools, of data that may have gaps and uneven epochs."""

import attrs
import numpy as np

from metrokit.core.inputs import Floats
from metrokit.errors import MetrokitError, counted
from metrokit.timetransfer.epochs import DAY_S

_LONGEST_CYCLE = 24  # sessions in a schedule that repeats
_LONGEST_FILL = 2  # missing points in a row


@attrs.frozen
class Deviation:
    tau_s: float
    tdev_ns: float
    mdev: float
    n: int  # the terms in the sum


@attrs.frozen
class Stability:
    """`treatment` says what was done about gaps and uneven epochs."""

    deviations: tuple[Deviation, ...]
    treatment: str


def stability(mjd: Floats, value_ns: Floats) -> Stability:
    """At octaves of the usual spacing. Short gaps are filled, and no term reaches across a long one."""
    import allantools

    t = (mjd - mjd[0]) * DAY_S
    steps = np.diff(t)
    if (steps < 0).any():
        raise MetrokitError("TDEV needs epochs in order of time. Sort them.")
    distinct = t[np.concatenate([[True], steps > 5e-4])]
    if len(distinct) < 4:
        return Stability((), "TDEV needs at least four epochs.")
    spacing, origin = _grid(distinct)
    t = t - origin
    # A frequency offset drops out of MDEV, but not out of points that are moved in time.
    x = value_ns - np.polynomial.Polynomial.fit(t, value_ns, 1)(t)
    slots = np.round(t / spacing).astype(np.int64)
    moved = np.abs(t - slots * spacing)
    used, starts, counts = np.unique(slots, return_index=True, return_counts=True)
    x = np.add.reduceat(x, starts) / counts
    breaks = np.flatnonzero(np.diff(used) > _LONGEST_FILL + 1) + 1
    runs = [
        np.interp(np.arange(at[0], at[-1] + 1), at, part)
        for at, part in zip(np.split(used, breaks), np.split(x, breaks), strict=True)
    ]
    sums: dict[int, tuple[float, int]] = {}
    for run in runs:
        if factors := [2**k for k in range(40) if 3 * 2**k < len(run)]:
            for m, deviation, _, n in zip(*allantools.mdev(run, taus=np.array(factors, float)), strict=True):
                total, terms = sums.get(int(m), (0.0, 0))
                sums[int(m)] = total + n * deviation**2, terms + int(n)
    deviations = []
    for m, (total, n) in sorted(sums.items()):
        per_step_ns = float(np.sqrt(total / n))
        deviations.append(Deviation(m * spacing, per_step_ns * m / 3**0.5, per_step_ns * 1e-9 / spacing, n))
    done = {
        f"were moved to the nearest point of it, by up to {moved.max():.0f} s": (
            moved > 0.01 * spacing
        ).sum(),
        "were averaged with a neighbour": len(slots) - len(used),
        "missing ones were interpolated, which lowers the shortest taus": sum(map(len, runs)) - len(used),
    }
    notes = [f"{n} {what}" for what, n in done.items() if n]
    if len(breaks):
        notes.append(f"{counted(len(breaks), 'longer gap')} split them into runs, whose variances are pooled")
    if not deviations:
        notes.append("no run has the four points that TDEV needs")
    handled = "; ".join(notes) or "they are even and have no gap"
    return Stability(tuple(deviations), f"Of the {len(t)} epochs, on a grid of {spacing:g} s: {handled}.")


def _grid(t: Floats) -> tuple[float, float]:
    """The usual spacing and an origin; for sessions that come in groups, the groups' period and middle."""
    tolerance = 0.1 * np.quantile(np.diff(t), 0.25)

    def regular(k: int) -> Floats:
        intervals = t[k:] - t[:-k]
        found: Floats = intervals[
            np.abs(intervals - np.quantile(intervals, 0.5, method="lower")) <= tolerance
        ]
        return found

    shares = {k: len(regular(k)) / (len(t) - k) for k in range(1, min(_LONGEST_CYCLE, len(t) // 4) + 1)}
    k = next((k for k, share in shares.items() if share > max(shares[1] + 0.1, 0.75)), 1)
    spacing = float(regular(k).mean())
    # An MJD with six decimals resolves 0.09 s.
    spacing = round(spacing, 0 if spacing > 30 and abs(spacing - round(spacing)) < 0.09 else 3)
    start = int(np.diff(t[: k + 1]).argmax()) + 1
    return spacing, float(t[start] + t[start + k - 1]) / 2 if k > 1 else 0.0
