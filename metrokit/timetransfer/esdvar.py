"""Referring a campaign's data to each station's last ESDVAR.

A new CAL is used with ESDVAR = 0 on the station as it is when the campaign ends. A session from before a
recorded change of delay is therefore moved by that change.
"""

import numpy as np

from metrokit.core.inputs import Floats
from metrokit.timetransfer.dataset import TwoWayData, Window
from metrokit.timetransfer.epochs import MAX_GAP_DAYS

_Record = tuple[Floats, Floats]  # epochs, and ESDVAR at each


def excess_over_last(
    data: TwoWayData, station: str, partner: str, li: int, window: Window, at: Floats
) -> Floats:
    """The station's ESDVAR at the epochs `at` of one link, less its last value in `window`."""
    records = {
        (other, other_li): record
        for other in data.partners(station)
        for other_li in data.link_ids(station, other, window)
        if (record := _record(data, station, other, other_li, window))
    }
    own = records.pop((partner, li), None)
    # Another band is other hardware, so links on the same LI speak for this one if there are any.
    others = [record for (_, other_li), record in records.items() if other_li == li] or list(records.values())
    if own is None:
        # Rows that leave ESDVAR out still went through the station that the other links describe.
        changes = [_value_at(record, at) - record[1][-1] for record in others]
        return np.median(changes, axis=0) if changes else np.zeros(len(at))
    later = [change for record in others if (change := _change_after(own, record)) is not None]
    return _value_at(own, at) - own[1][-1] - (np.median(later) if later else 0.0)


def _record(data: TwoWayData, station: str, partner: str, li: int, window: Window) -> _Record | None:
    rows = data.track(station, partner).within(window, li)
    rows = rows.select(~rows["conflict"])
    if np.isnan(rows["esdvar_ns"]).all():
        return None
    values = np.nan_to_num(rows["esdvar_ns"])
    # A new calibration sets ESDVAR to zero without any change in the station.
    resets = np.where(np.diff(np.nan_to_num(rows["ci"], nan=-1)) != 0, np.diff(values), 0.0)
    return rows["epoch"], values - np.concatenate([[0.0], np.cumsum(resets)])


def _value_at(record: _Record, at: Floats) -> Floats:
    epochs, values = record
    return values[np.maximum(np.searchsorted(epochs, at + 1e-3) - 1, 0)]


def _change_after(own: _Record, other: _Record) -> float | None:
    """What another link shows the station to have changed by since the last row of this one."""
    end, last = own[0][-1], own[1][-1]
    epochs, values = other
    if epochs[-1] <= end:
        return None
    before = epochs <= end
    ran_alongside = before.any() and end - epochs[before][-1] <= MAX_GAP_DAYS
    # Links may each have their own ESDVAR. Where they did not run side by side, as on a portable
    # station's trip, nothing shows that, and the values are taken as one sequence.
    return float(values[-1] - (values[before][-1] if ran_alongside else last))
