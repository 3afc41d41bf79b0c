"""Fitting each session, and keeping the daily files up to date."""

import math
import statistics
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from metrokit.acquisition.collector import Session
from metrokit.acquisition.fit import Fit, fit_session
from metrokit.acquisition.readings import UNIX_MJD, Reading
from metrokit.acquisition.schedule import Slot
from metrokit.acquisition.station_file import StationSetup
from metrokit.errors import MetrokitError
from metrokit.files.output import write_atomically
from metrokit.timetransfer.epochs import DAY_S, to_datetime
from metrokit.timetransfer.seconds import OneSecondFile, TaggedDelay
from metrokit.timetransfer.sessions import SESSION, TwoWayFile, daily_name
from metrokit.timetransfer.twoway import UNCALIBRATED

_POWER_DB = 1.0  # Piester et al., section 5
_WIDEST_DRMS_NS = 9.998


@attrs.frozen
class Files:
    """The format plugin's work, handed in."""

    read: Callable[[Path], TwoWayFile]
    render: Callable[[object], str | bytes]


@attrs.define
class Publisher:
    """Rows of a daily file that this run does not make stay as they are.

    Unless `rebuild` is set, so does a row whose fit comes out the same: a restart never rewrites history.
    """

    setup: StationSetup
    files: Files
    counts: Counter[str]
    report: Callable[[str, str], None]  # a level ("session" or "warning") and the text
    rebuild: bool = False
    resuming: bool = False
    _as_read: list[tuple[Any, ...]] = attrs.field(factory=list, init=False)
    _day: int = attrs.field(default=0, init=False)
    _file: TwoWayFile = attrs.field(init=False)
    _rows: dict[tuple[Any, ...], np.void] = attrs.field(factory=dict, init=False)
    _changed: bool = attrs.field(default=False, init=False)
    _first_power: dict[Slot, float] = attrs.field(factory=dict, init=False)

    def publish(self, session: Session) -> None:
        day, second = divmod(session.start, DAY_S)
        day += UNIX_MJD
        label = f"MJD {day} {to_datetime(day + second / DAY_S):%H:%M:%S} {session.slot.partner}"
        readings = session.best()
        try:
            seconds, delays = (
                [x.time - session.start for x in readings],
                [x.delay_ns or 0.0 for x in readings],
            )
            fit = fit_session(seconds, delays, self.setup.fit)
            if fit.drms_ns > _WIDEST_DRMS_NS or abs(fit.tw_ns) > 1e9:
                raise MetrokitError(f"the readings follow no quadratic (DRMS {fit.drms_ns:.1f} ns).")
        except MetrokitError as error:
            self._count(session, {"sessions without a fit": 1})
            self.report("warning", f"{label} gets no row: {error}")
            return
        if len(session.channels) > 1:
            self.report(
                "warning",
                f"{label}: several receivers have readings; Rx{readings[0].receiver} is used. Give "
                "the slot a `receiver`.",
            )
        self._check_power(label, session.slot, readings)
        self._count(session, {"sessions": 1, "outliers": fit.outliers})
        row = self._row(session, day, second, fit)
        if self._keep(day, row, len(readings)):
            self._write_seconds(session, day, second, readings, float(row["refdelay_s"]))
        self.report(
            "session",
            f"{label}: TW {fit.tw_ns:.3f} ns, DRMS {fit.drms_ns:.3f} ns, {fit.smp} readings{_levels(readings)}",
        )

    def _count(self, session: Session, outcome: dict[str, int]) -> None:
        self.counts.subtract(session.counted)
        session.counted = Counter(outcome)
        self.counts.update(outcome)

    def _check_power(self, label: str, slot: Slot, readings: list[Reading]) -> None:
        if (power := _median(readings, "power_dbm")) is not None:
            usual = self._first_power.setdefault(slot, power) if slot.power_dbm is None else slot.power_dbm
            if abs(power - usual) > _POWER_DB:
                self.report(
                    "warning",
                    f"{label}: the power is {power:.1f} dBm, over 1 dB from its usual {usual:.1f} dBm;"
                    " the delay may change with it.",
                )

    def _row(self, session: Session, day: int, second: int, fit: Fit) -> np.void:
        setup, slot, mjd = self.setup, session.slot, day + second / DAY_S
        delays, cal = setup.delays_at(mjd), setup.calibration_at(slot, mjd)
        esdvar = math.nan if delays.esdvar_ns is None else delays.esdvar_ns
        figures = {
            **{
                "loc": setup.name,
                "rem": slot.partner,
                "li": slot.li,
                "mjd": day,
                "sttime_s": second,
                "line": 0,
            },
            **{
                "ntl_s": setup.schedule.ntl_s,
                "tw_s": fit.tw_ns / 1e9,
                "drms_ns": fit.drms_ns,
                "smp": fit.smp,
            },
            **{"atl_s": fit.atl_s, "s": UNCALIBRATED, "esdvar_ns": esdvar},
            "refdelay_s": (delays.refdelay_ns if session.refdelay_ns is None else session.refdelay_ns) / 1e9,
        }
        if cal:
            figures |= {
                "ci": cal.ci,
                "s": 1,
                "calr_ns": cal.calr_ns,
                "esdvar_ns": (delays.esdvar_ns or 0.0) - cal.esdvar_zero_ns,
            }
        return np.array([tuple(figures.get(name, math.nan) for name in SESSION.names or ())], SESSION)[0]

    def _keep(self, day: int, row: np.void, readings: int) -> bool:
        """Put the row into its day, unless the file's own is from more readings, or the same."""
        if day != self._day:
            self._open(day)
        old = self._rows.get(_key(row))
        # The schedule may have been edited since the log was written, so only its unwritten tail is trusted.
        if (
            self.resuming
            and old is None
            and any(key[1] >= row["sttime_s"] and key[2] == row["loc"] for key in self._as_read)
        ):
            return False
        if old is not None:
            same = old["smp"] == row["smp"] and abs(old["tw_s"] - row["tw_s"]) < 0.51e-12
            if old["smp"] > readings or (same and not self.rebuild):
                self.counts["sessions kept as the daily file had them"] += 1
                return same
        self._rows[_key(row)] = row
        self._changed = True
        return True

    def _open(self, day: int) -> None:
        self.flush()
        header = attrs.evolve(self.setup.header, rev_date=f"{to_datetime(day):%Y-%m-%d}")
        name = daily_name(header.lab, day)
        path, self._rows = self.setup.daily_folder / name, {}
        if path.exists():
            old = self.files.read(path)
            self._rows = {_key(row): row for row in old.rows}
            header = attrs.evolve(
                header,
                stations={**old.header.stations, **header.stations},
                links={**old.header.links, **header.links},
                calibrations={**old.header.calibrations, **header.calibrations},
            )
        self._as_read = list(self._rows)
        self._day, self._file = (
            day,
            TwoWayFile(name=name, path=str(path), header=header, rows=np.empty(0, SESSION)),
        )

    def flush(self) -> None:
        if self._changed:
            rows = np.array([row for _, row in sorted(self._rows.items())], SESSION)
            write_atomically(self._file.path, self.files.render(attrs.evolve(self._file, rows=rows)))
            # The next row starts from the file again: another antenna of the laboratory may write to it too.
            self._changed, self._day = False, 0

    def rehearse(self) -> None:
        """Render a row for each slot and setting, so that what cannot be written fails now and not at night."""
        dates = {x.from_mjd for x in self.setup.delays} | {x.from_mjd for x in self.setup.calibrations}
        rows = [
            self._row(Session(0, slot), math.ceil(max(date, UNIX_MJD)), 0, Fit(0, 0, 3, 2, 0))
            for slot in self.setup.schedule.slots
            for date in dates
        ]
        self.files.render(TwoWayFile(header=self.setup.header, rows=np.array(rows, SESSION)))

    def _write_seconds(
        self, session: Session, day: int, second: int, readings: list[Reading], refdelay_s: float
    ) -> None:
        if self.setup.one_second_folder is None or session.refdelay_ns is not None:
            return
        times = np.array([x.time for x in readings])
        file = OneSecondFile(
            name=f"{self.setup.letter}{day}{second // 3600:02}.{second // 60 % 60:02}{session.slot.letter}",
            delays=(TaggedDelay(0.0), TaggedDelay(0.0), TaggedDelay(refdelay_s)),
            mjd=UNIX_MJD + times // DAY_S,
            second=times % DAY_S,
            tw_s=np.array([x.delay_ns for x in readings]) / 1e9,
        )
        write_atomically(self.setup.one_second_folder / file.name, self.files.render(file))


def _key(row: np.void) -> tuple[Any, ...]:
    return tuple(row[name].item() for name in ("mjd", "sttime_s", "loc", "rem", "li"))


def _median(readings: list[Reading], field: str) -> float | None:
    values = [value for x in readings if (value := getattr(x, field)) is not None]
    return statistics.median(values) if values else None


def _levels(readings: list[Reading]) -> str:
    figures = {
        "power_dbm": ", {:.1f} dBm",
        "cn0_dbhz": ", C/N0 {:.1f} dBHz",
        "clock_offset_ns": ", modem's offset {:.3f} ns",
    }
    return "".join(
        text.format(x) for field, text in figures.items() if (x := _median(readings, field)) is not None
    )
