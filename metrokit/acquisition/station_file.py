"""A station's TOML file."""

import math
from collections.abc import Mapping
from pathlib import Path

import attrs

from metrokit.acquisition.fit import FitSettings
from metrokit.acquisition.schedule import Schedule, Slot, read_letter, read_li, read_name, read_schedule
from metrokit.budget.toml import read_toml
from metrokit.files.source import Source
from metrokit.files.table import Table
from metrokit.timetransfer.campaign_file import read_amount, read_date, read_position
from metrokit.timetransfer.sessions import CalEntry, SatelliteLink, TwoWayHeader
from metrokit.timetransfer.stations import Station

_KEYS = ("station", "backend", "schedule", "links", "calibrations", "changes", "fit", "output", "simulation")
_STATION_KEYS = (
    "name",
    "lab",
    "letter",
    "latitude",
    "longitude",
    "height",
    "refdelay",
    "esdvar",
    "modem",
    "comments",
)
_LINK_UNITS = {"longitude": "degree", "xpndr": "ns", "downlink": "MHz", "uplink": "MHz", "bandwidth": "MHz"}


@attrs.frozen(kw_only=True)
class Delays:
    """REFDELAY and the station's ESDVAR from a date on."""

    from_mjd: float
    refdelay_ns: float
    esdvar_ns: float | None


@attrs.frozen(kw_only=True)
class LinkCalibration:
    """`esdvar_zero_ns` is the station's ESDVAR when this calibration was made, from which the link's counts."""

    partner: str
    li: int
    ci: int
    calr_ns: float
    esdvar_zero_ns: float
    from_mjd: float


@attrs.frozen(kw_only=True)
class StationSetup:
    """`backend` and `simulation` are those tables of the file; paths in them are relative to `folder`."""

    name: str
    letter: str
    header: TwoWayHeader
    schedule: Schedule
    fit: FitSettings
    delays: tuple[Delays, ...]
    calibrations: tuple[LinkCalibration, ...]
    backend: Table
    simulation: Table
    folder: Path
    raw_folder: Path
    daily_folder: Path
    one_second_folder: Path | None

    def delays_at(self, mjd: float) -> Delays:
        return [x for x in self.delays if x.from_mjd <= mjd + 1e-8][-1]

    def calibration_at(self, slot: Slot, mjd: float) -> LinkCalibration | None:
        due = (
            x
            for x in self.calibrations
            if (x.partner, x.li) == (slot.partner, slot.li) and x.from_mjd <= mjd + 1e-8
        )
        return max(due, key=lambda x: x.from_mjd, default=None)


def read_station(source: Source, known: Mapping[str, Station]) -> StationSetup:
    top = read_toml(source, _KEYS)
    station = top.table("station").only(_STATION_KEYS)
    name = read_name(station, "name")
    plugin = known.get(name, Station())
    position = read_position(station) or plugin.position
    if position is None:
        raise station.error(
            None, f"{name} has no position. Add latitude, longitude and height, or install its plugin."
        )
    links = _links(top.table("links"))
    schedule = read_schedule(top.table("schedule"), list(links))
    entries, calibrations = _calibrations(top, schedule, list(links))
    output, folder = top.table("output").only(("raw", "daily", "one_second")), source.path.parent
    if "one_second" in output and not (read_letter(station) and all(slot.letter for slot in schedule.slots)):
        raise output.error(
            "one_second", "these files are named by letters. Give the station and each slot a `letter`."
        )
    return StationSetup(
        name=name,
        letter=read_letter(station),
        header=TwoWayHeader(
            lab=read_name(station, "lab") if "lab" in station else name.rstrip("0123456789") or name,
            stations={name: position},
            ref_frame="WGS-84",
            links=links,
            calibrations=entries,
            loc_mon="NO",
            modems=station.texts("modem", ()),
            comments=station.texts("comments", ()),
        ),
        schedule=schedule,
        fit=_fit(top.table("fit"), schedule),
        delays=_delays(top, station),
        calibrations=calibrations,
        backend=_backend(top.table("backend").folded(["name"]), plugin),
        simulation=top.table("simulation"),
        folder=folder,
        raw_folder=folder / output.text("raw", "raw"),
        daily_folder=folder / output.text("daily", "itu"),
        one_second_folder=folder / output.text("one_second") if "one_second" in output else None,
    )


def _backend(table: Table, plugin: Station) -> Table:
    """A table that names its backend stands alone; any other goes over the plugin's."""
    return table if "name" in table else Table({**plugin.backend, **table.data}, table.place)


def _links(tables: Table) -> dict[int, SatelliteLink]:
    links = {}
    for key in tables:
        if not (key.isascii() and key.isdigit() and len(key) <= 2):
            raise tables.error(key, "a link is named by its LI. Write it like [links.23].")
        table = tables.table(key).only(("satellite", *_LINK_UNITS))
        figures = (
            read_amount(table, name, unit) if name in table else None for name, unit in _LINK_UNITS.items()
        )
        links[int(key)] = SatelliteLink(table.text("satellite", ""), *figures)
    if not links:
        raise tables.error(
            None, "the station has no link. Add one like [links.23], with `satellite` and `longitude`."
        )
    return links


def _fit(table: Table, schedule: Schedule) -> FitSettings:
    table, ntl = table.only(("epoch", "min_readings", "reject_sigmas")), schedule.ntl_s
    epoch = read_amount(table, "epoch", "s") if "epoch" in table else ntl / 2
    if not 0 <= epoch <= ntl:
        raise table.error("epoch", f"the fit's epoch lies within the track. Give from 0 to {ntl} s.")
    return FitSettings(
        epoch_s=epoch,
        min_readings=table.integer("min_readings", min(50, max(3, (ntl + 1) // 2)), least=3, most=ntl + 1),
        reject_sigmas=table.number("reject_sigmas", 5, least=2),
    )


def _delays(top: Table, station: Table) -> tuple[Delays, ...]:
    esdvar = read_amount(station, "esdvar", "ns") if "esdvar" in station else None
    delays = [
        Delays(from_mjd=-math.inf, refdelay_ns=read_amount(station, "refdelay", "ns"), esdvar_ns=esdvar)
    ]
    for row in top.rows("changes"):
        row = row.only(("from", "refdelay", "esdvar"))
        changed = {f"{key}_ns": read_amount(row, key, "ns") for key in ("refdelay", "esdvar") if key in row}
        if read_date(row, "from") <= delays[-1].from_mjd:
            raise row.error(
                "from", "this change is not later than the one above. List them in order of time."
            )
        delays.append(attrs.evolve(delays[-1], from_mjd=read_date(row, "from"), **changed))
    return tuple(delays)


def _calibrations(
    top: Table, schedule: Schedule, link_ids: list[int]
) -> tuple[dict[int, CalEntry], tuple[LinkCalibration, ...]]:
    entries: dict[int, CalEntry] = {}
    found: dict[tuple[str, int, float], LinkCalibration] = {}
    for row in top.rows("calibrations"):
        row = row.only(("partner", "li", "id", "type", "mjd", "u", "calr", "esdvar_zero", "from"))
        x = LinkCalibration(
            partner=read_name(row, "partner"),
            li=read_li(row, link_ids),
            ci=row.integer("id", least=1, most=998),
            calr_ns=read_amount(row, "calr", "ns"),
            esdvar_zero_ns=read_amount(row, "esdvar_zero", "ns") if "esdvar_zero" in row else 0.0,
            from_mjd=read_date(row, "from") if "from" in row else -math.inf,
        )
        entry = CalEntry(row.text("type"), int(read_date(row, "mjd")), abs(read_amount(row, "u", "ns")))
        if entries.setdefault(x.ci, entry) != entry:
            raise row.error(
                "id", f"the id {x.ci} is given above with another type, mjd or u. Make them agree."
            )
        if not any((slot.partner, slot.li) == (x.partner, x.li) for slot in schedule.slots):
            raise row.error(
                "partner", f"no slot has {x.partner} on LI {x.li}. Check the name, or remove this."
            )
        if found.setdefault((x.partner, x.li, x.from_mjd), x) is not x:
            raise row.error(
                None, f"the link to {x.partner} has a calibration above. Give the newer one a `from`."
            )
    return entries, tuple(found.values())
