"""Merging new rows into a laboratory's daily files."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from metrokit.acquisition.station_file import StationSetup
from metrokit.files.locking import locked
from metrokit.files.output import write_atomically
from metrokit.timetransfer.epochs import to_datetime
from metrokit.timetransfer.sessions import SESSION, TwoWayFile, daily_name


@attrs.frozen
class Files:
    """The format plugin's work, handed in."""

    read: Callable[[Path], TwoWayFile]
    render: Callable[[object], str | bytes]


@attrs.define
class DailyFiles:
    """A file's other rows stay, as does one that was made from more readings than its replacement.

    Unless `rebuild` is set, so does a row whose fit comes out the same: a restart never rewrites history.
    """

    setup: StationSetup
    files: Files
    rebuild: bool
    warn: Callable[[str], None]
    _waiting: list[tuple[np.void, int]] = attrs.field(factory=list, init=False)

    def add(self, row: np.void, readings: int) -> None:
        if self._waiting and self._waiting[0][0]["mjd"] != row["mjd"]:
            self.flush()
        self._waiting.append((row, readings))

    def flush(self) -> None:
        if not self._waiting:
            return
        day = int(self._waiting[0][0]["mjd"])
        # Another antenna of the laboratory may write to the same file.
        with locked(self.setup.daily_folder / ".lock"):
            file = self._current(day)
            rows = {_key(row): row for row in file.rows}
            if [row for row, readings in self._waiting if self._merge(rows, row, readings)]:
                merged = np.array([rows[key] for key in sorted(rows)], SESSION)
                write_atomically(file.path, self.files.render(attrs.evolve(file, rows=merged)))
        self._waiting.clear()

    def _current(self, day: int) -> TwoWayFile:
        header = attrs.evolve(self.setup.header, rev_date=f"{to_datetime(day):%Y-%m-%d}")
        name, rows = daily_name(header.lab, day), np.empty(0, SESSION)
        spellings = [self.setup.daily_folder / spelling for spelling in (name, name.lower())]
        path = next((path for path in spellings if path.exists()), spellings[0])
        if path.exists() and path.stat().st_size:
            old = self.files.read(path)
            rows = old.rows
            header = attrs.evolve(
                header,
                stations={**old.header.stations, **header.stations},
                links={**old.header.links, **header.links},
                calibrations={**old.header.calibrations, **header.calibrations},
            )
        return TwoWayFile(name=name, path=str(path), header=header, rows=rows)

    def _merge(self, rows: dict[tuple[Any, ...], np.void], row: np.void, readings: int) -> bool:
        key = _key(row)
        place = f"MJD {key[0]} {to_datetime(key[0] + key[1] / 86400):%H:%M:%S}"
        if (old := rows.get(key)) is not None:
            if old["smp"] > readings:
                self.warn(f"{place} {row['rem']}: the daily file's row is from more readings, and stays.")
                return False
            if _same_fit(old, row) and not self.rebuild:
                return False
        for other_key, other in rows.items():
            if other_key[:3] == key[:3] and other_key != key and _same_fit(other, row):
                self.warn(
                    f"{place}: the file has the same readings under {other['rem']} too. Remove the wrong row."
                )
        rows[key] = row
        return True


def _key(row: np.void) -> tuple[Any, ...]:
    return tuple(row[name].item() for name in ("mjd", "sttime_s", "loc", "rem", "li"))


def _same_fit(a: np.void, b: np.void) -> bool:
    return bool(a["smp"] == b["smp"] and abs(a["tw_s"] - b["tw_s"]) < 0.51e-12)
