"""When a station measures whom."""

import datetime
from collections.abc import Iterator

import attrs

from metrokit.acquisition.readings import Reading
from metrokit.files.table import Table
from metrokit.timetransfer.campaign_file import read_amount
from metrokit.timetransfer.epochs import DAY_S
from metrokit.timetransfer.stations import station_name

_CHANNEL = ("code", "receiver", "modem")


@attrs.frozen(kw_only=True)
class Slot:
    """`start_s` is STTIME within the period. Readings must match `code`, `receiver` and `modem` where given."""

    start_s: int
    partner: str
    li: int
    code: int | None = None
    receiver: int | None = None
    modem: int | None = None
    letter: str = ""
    power_dbm: float | None = None

    def takes(self, reading: Reading) -> bool:
        pairs = (self.code, reading.code), (self.receiver, reading.receiver), (self.modem, reading.modem)
        return all(wanted is None or found is None or wanted == found for wanted, found in pairs)


@attrs.frozen(kw_only=True)
class Schedule:
    """The slots repeat each `period_s` from 0 h UTC. A session has the readings of `ntl_s` + 1 seconds."""

    period_s: int = 7200
    ntl_s: int = 119
    slots: tuple[Slot, ...]

    def sessions_at(self, time: int) -> Iterator[tuple[int, Slot]]:
        """Each session that is being measured in this second, with its start."""
        for slot in self.slots:
            elapsed = (time - slot.start_s) % self.period_s
            if elapsed <= self.ntl_s:
                yield time - elapsed, slot


def read_schedule(table: Table, link_ids: list[int]) -> Schedule:
    table = table.only(("period", "ntl", "slots"))
    period = read_amount(table, "period", "s") if "period" in table else 7200.0
    if period < 3 or DAY_S % period or period % 1:
        raise table.error("period", 'the period must be whole seconds and divide a day. Write it like "2 h".')
    ntl = table.integer("ntl", 119, least=2, most=998)
    if ntl >= period:
        raise table.error("period", f"a session of {ntl + 1} s does not fit into the period. Lower `ntl`.")
    slots: list[Slot] = []
    for row in table.rows("slots"):
        slot = _slot(
            row.only(("start", "partner", "li", "letter", "power", *_CHANNEL)), int(period), link_ids
        )
        for other in slots:
            gap = abs(slot.start_s - other.start_s)
            apart = any(
                None not in (mine := getattr(slot, key), theirs := getattr(other, key)) and mine != theirs
                for key in _CHANNEL
            )
            if not gap and (slot.partner, slot.li) == (other.partner, other.li):
                raise row.error(None, f"the slot with {slot.partner} is given twice. Remove one.")
            if min(gap, period - gap) <= ntl and not apart:
                raise row.error(
                    None,
                    f"this slot overlaps the one with {other.partner}, and their readings cannot be told apart. "
                    "Move it, or give each its own `code`, `receiver` or `modem`.",
                )
        slots.append(slot)
    if not slots:
        raise table.error(None, "the schedule is empty. Add a [[schedule.slots]] with `start` and `partner`.")
    return Schedule(period_s=int(period), ntl_s=ntl, slots=tuple(slots))


def read_name(table: Table, key: str) -> str:
    name = station_name(table.text(key))
    if not (name.isascii() and name.replace("_", "").isalnum() and len(name) <= 6):
        raise table.error(key, f"'{name[:20]}' does not fit the files. Use up to 6 letters and digits.")
    return name


def read_letter(table: Table) -> str:
    letter = table.text("letter", "")
    if letter and not (len(letter) == 1 and letter.isascii() and letter.isalnum()):
        raise table.error("letter", "give the station's one letter, as in the names of one-second files.")
    return letter


def read_li(table: Table, link_ids: list[int]) -> int:
    li = table.integer("li", link_ids[0]) if len(link_ids) == 1 else table.integer("li")
    if li not in link_ids:
        raise table.error("li", f"there is no [links.{li}]. Add it, or choose among {link_ids}.")
    return li


def _slot(table: Table, period_s: int, link_ids: list[int]) -> Slot:
    start = table.data.get("start")
    try:
        start = datetime.time.fromisoformat(start.strip()) if isinstance(start, str) else start
    except ValueError:
        start = None
    seconds = (
        start.hour * 3600 + start.minute * 60 + start.second if isinstance(start, datetime.time) else period_s
    )
    if seconds >= period_s:
        raise table.error(
            "start", 'give the start of the track within the first period, as in start = "00:04:00".'
        )
    code, receiver, modem = (table.integer(key) if key in table else None for key in _CHANNEL)
    return Slot(
        start_s=seconds,
        partner=read_name(table, "partner"),
        li=read_li(table, link_ids),
        code=code,
        receiver=receiver,
        modem=modem,
        letter=read_letter(table),
        power_dbm=read_amount(table, "power", "dBm") if "power" in table else None,
    )
