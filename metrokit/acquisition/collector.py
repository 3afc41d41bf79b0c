"""Sorting readings into the sessions of the schedule."""

from collections import Counter
from collections.abc import Callable

import attrs

from metrokit import limits
from metrokit.acquisition.readings import BadLineError, Instrument, Line, Reading
from metrokit.acquisition.schedule import Schedule, Slot

# Sessions stay this long after their end, for readings that arrive out of order or after a stray time stamp.
_REMEMBERED = 32
_GRACE_S = 2

Channel = tuple[int, int]  # modem and receiver


@attrs.define(eq=False)
class Session:
    """By channel and second, each reading; None where two readings of one second disagree."""

    start: int
    slot: Slot
    channels: dict[Channel, dict[int, Reading | None]] = attrs.Factory(dict)
    refdelay_ns: float | None = None  # where a one-second file states it
    counted: Counter[str] = attrs.Factory(Counter)  # its part in the tally, which a second fit replaces

    def best(self) -> list[Reading]:
        """The readings of the channel that has most, in order of time."""
        usable = (
            [x for _, x in sorted(readings.items()) if x] for _, readings in sorted(self.channels.items())
        )
        return max(usable, key=len, default=[])


@attrs.define
class Collector:
    """Hands each session to `finished` once time has moved past it, and again if it then gains readings."""

    schedule: Schedule
    finished: Callable[[Session], None]
    counts: Counter[str]
    last_line: Line | None = attrs.field(default=None, init=False)
    _sessions: dict[tuple[int, Slot], Session] = attrs.field(factory=dict, init=False)
    _pending: dict[Session, None] = attrs.field(factory=dict, init=False)

    def take(self, line: Line | None, instrument: Instrument, sort: bool = True) -> None:
        """Unless `sort`, only note how far the source has got."""
        if line is None:
            self.counts["damaged records of the raw log"] += 1
            return
        try:
            if len(line.text) > limits.MODEM_LINE:
                raise BadLineError
            reading = instrument.parse(line)
        except BadLineError:
            self.counts["garbled lines"] += 1
            return
        if reading is None:
            self.counts["lines without a reading"] += 1
        else:
            self.last_line = line
            if sort:
                self.add(reading)

    def add(self, reading: Reading, partner_letter: str = "", refdelay_ns: float | None = None) -> None:
        for session in list(self._pending):
            its_modem = session.slot.modem is None or reading.modem in (None, session.slot.modem)
            if its_modem and not -_GRACE_S <= reading.time - session.start <= self.schedule.ntl_s + _GRACE_S:
                self._finish(session)
        current = list(self.schedule.sessions_at(reading.time))
        outcome = "readings of another code or receiver" if current else "readings outside the schedule"
        fitting = [
            (start, slot)
            for start, slot in current
            if slot.takes(reading)
            and (not (partner_letter and slot.letter) or slot.letter.upper() == partner_letter.upper())
        ]
        sessions = [self._session(start, slot) for start, slot in fitting]
        if len(sessions) > 1:
            outcome = "readings that fit several slots"
        elif sessions:
            sessions[0].refdelay_ns = refdelay_ns
            outcome = self._store(sessions[0], reading)
        self.counts[outcome] += 1

    def _session(self, start: int, slot: Slot) -> Session:
        if (start, slot) not in self._sessions:
            if len(self._sessions) >= _REMEMBERED + len(self._pending):
                del self._sessions[
                    next(key for key, old in self._sessions.items() if old not in self._pending)
                ]
            self._sessions[start, slot] = session = Session(start, slot)
            self._pending[session] = None
        return self._sessions[start, slot]

    def _store(self, session: Session, reading: Reading) -> str:
        if not reading.locked:
            return "readings without lock"
        readings = session.channels.setdefault((reading.modem or 0, reading.receiver), {})
        earlier = readings.setdefault(reading.time, reading)
        if earlier is not reading and earlier and earlier.delay_ns == reading.delay_ns:
            return "repeated readings"
        self._pending[session] = None
        if earlier is reading:
            return "readings"
        readings[reading.time] = None
        return "conflicting readings"

    def _finish(self, session: Session) -> None:
        del self._pending[session]
        self.finished(session)

    def finish_all(self) -> None:
        for session in list(self._pending):
            self._finish(session)
