"""Referring a campaign's data to each station's last ESDVAR.

A new CAL is used with ESDVAR = 0 on the station as it is when the campaign ends. A session from before a
recorded change of delay is therefore moved by that change.
"""

from typing import Any, NamedTuple

import numpy as np

from metrokit.core.inputs import Floats
from metrokit.timetransfer.dataset import Track, TwoWayData, Window
from metrokit.timetransfer.epochs import MAX_GAP_DAYS


class _Record(NamedTuple):
    epochs: Floats
    values: Floats

    def at(self, epochs: Any) -> Any:
        return self.values[np.maximum(np.searchsorted(self.epochs, epochs + 1e-3) - 1, 0)]


def excess_over_last(
    data: TwoWayData, link: tuple[str, str, int], window: Window, at: Floats, is_portable: bool
) -> tuple[Floats, bool]:
    """For (station, partner, LI): the station's ESDVAR at the epochs `at`, less its last value in `window`.

    A change that this link's rows do not show is taken from the station's other links. If those disagree,
    only what all of them show is the station's own; the second result says whether they did.
    """
    station, partner, li = link
    records = {
        (other, other_li): record
        for other in data.partners(station)
        for other_li in data.link_ids(station, other, window)
        if (record := _record(data.track(station, other).within(window, other_li)))
    }
    own = records.pop((partner, li), None)
    # Another band is other hardware, so links on the same LI speak for this one if there are any.
    others = [record for (_, other_li), record in records.items() if other_li == li] or list(records.values())
    if own is None:
        excess = np.zeros(len(at))
        seen = [x.at(at) - x.values[-1] for x in others if len(at) and x.epochs[-1] > at[-1] - MAX_GAP_DAYS]
    else:
        excess = own.at(at) - own.values[-1]
        later = [x for x in others if x.epochs[-1] > own.epochs[-1]]
        seen = [np.full(len(at), -_change_after(own, x, is_portable)) for x in later]
    if not seen:
        return excess, False
    changes = np.array(seen)
    least = changes[np.abs(changes).argmin(axis=0), np.arange(len(at))]
    return excess + least, bool((np.ptp(changes, axis=0) > 0.0015).any())


def stated_esdvar(rows: Track) -> Floats:
    """Each row's ESDVAR. A missing one is the last that was stated under the same CI, else 0."""
    ci = np.nan_to_num(rows["ci"], nan=-1)
    known = ~np.isnan(rows["esdvar_ns"]) | (np.diff(ci, prepend=-2) != 0)
    return np.nan_to_num(rows["esdvar_ns"])[np.maximum.accumulate(np.where(known, np.arange(len(ci)), 0))]


def _record(rows: Track) -> _Record | None:
    rows = rows.select(~rows["conflict"])
    if np.isnan(rows["esdvar_ns"]).all():
        return None
    values = stated_esdvar(rows)
    # A new calibration sets ESDVAR to zero without any change in the station.
    resets = np.where(np.diff(np.nan_to_num(rows["ci"], nan=-1)) != 0, np.diff(values), 0.0)
    return _Record(rows["epoch"], values - np.concatenate([[0.0], np.cumsum(resets)]))


def _change_after(own: _Record, other: _Record, is_portable: bool) -> float:
    """What another link shows the station to have changed by since the last row of this one."""
    end = own.epochs[-1]
    # Each link of a fixed station has its own ESDVAR. A portable station's links mostly follow one
    # another, and their values are one sequence.
    in_sequence = is_portable and not ((other.epochs > end - MAX_GAP_DAYS) & (other.epochs <= end)).any()
    return float(other.values[-1] - (own.values[-1] if in_sequence else other.at(end)))
