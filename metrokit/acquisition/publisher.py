"""Fitting each session, and making its row."""

import math
import statistics
from collections import Counter
from collections.abc import Callable

import attrs
import numpy as np

from metrokit.acquisition.collector import Session
from metrokit.acquisition.daily import DailyFiles, Files
from metrokit.acquisition.fit import Fit, fit_session
from metrokit.acquisition.readings import UNIX_MJD, Reading
from metrokit.acquisition.schedule import Slot
from metrokit.acquisition.station_file import StationSetup
from metrokit.errors import MetrokitError
from metrokit.files.output import write_atomically
from metrokit.timetransfer.epochs import DAY_S, to_datetime
from metrokit.timetransfer.seconds import OneSecondFile, TaggedDelay
from metrokit.timetransfer.sessions import SESSION, TwoWayFile
from metrokit.timetransfer.twoway import UNCALIBRATED

_POWER_DB = 1.0  # Piester et al., section 5
_WIDEST_DRMS_NS = 9.998


@attrs.define
class Publisher:
    setup: StationSetup
    files: Files
    counts: Counter[str]
    report: Callable[[str, str], None]  # a level ("session" or "warning") and the text
    rebuild: bool = False
    _daily: DailyFiles = attrs.field(init=False)
    _first_power: dict[Slot, float] = attrs.field(factory=dict, init=False)

    def __attrs_post_init__(self) -> None:
        self._daily = DailyFiles(
            self.setup, self.files, self.rebuild, lambda text: self.report("warning", text)
        )

    def flush(self) -> None:
        self._daily.flush()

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
        self._daily.add(row, len(readings))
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
            "loc": setup.name,
            "rem": slot.partner,
            "li": slot.li,
            "mjd": day,
            "sttime_s": second,
            "line": 0,
            "ntl_s": setup.schedule.ntl_s,
            "tw_s": fit.tw_ns / 1e9,
            "drms_ns": fit.drms_ns,
            "smp": fit.smp,
            "atl_s": fit.atl_s,
            "s": UNCALIBRATED,
            "esdvar_ns": esdvar,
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
        path, content = self.setup.one_second_folder / file.name, self.files.render(file)
        if not path.exists() or path.stat().st_size < len(content):
            write_atomically(path, content)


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
