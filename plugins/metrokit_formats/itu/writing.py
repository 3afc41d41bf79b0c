"""Writing a daily file."""

import functools
import math
import re

from metrokit import MetrokitError
from metrokit.timetransfer import CalEntry, Position, SatelliteLink, TwoWayFile
from metrokit_formats.columns import fit, formatted, hhmmss, one_line
from metrokit_formats.itu.fields import FIELDS, Field

_TITLES = (
    "* EARTH-STAT  LI  MJD  STTIME NTL        TW        DRMS SMP ATL     REFDELAY     RSIG  CI S"
    "    CALR     ESDVAR   ESIG TMP HUM PRES",
    "* LOC    REM           hhmmss  s         s          ns       s         s          ns       "
    "     ns        ns      ns degC  %  mbar",
)


def daily_file(file: TwoWayFile) -> str:
    header = file.header
    lines = [f"* {file.name}"] if file.name else []
    lines += [f"* FORMAT    {header.format}", f"* LAB       {header.lab}", f"* REV DATE  {header.rev_date}"]
    lines += [_es_line(name, position) for name, position in header.stations.items()]
    lines.append(f"* REF-FRAME {header.ref_frame}")
    lines += [line for li, link in header.links.items() for line in _link_lines(li, link)]
    lines += [cal_line(f"{ci:03}", entry) for ci, entry in header.calibrations.items()]
    lines.append(f"* LOC-MON   {header.loc_mon}")
    lines += [f"* MODEM     {text}" for text in header.modems]
    lines += [f"* COMMENTS  {text}" for text in header.comments]
    lines += [f"* {text}" for text in header.other]
    lines = [one_line(line).rstrip() for line in (*lines, "*", *_TITLES)]
    columns = (formatted(file.rows[field.column], functools.partial(field_text, field)) for field in FIELDS)
    lines += map(" ".join, zip(*columns, strict=True))
    return "\n".join(lines) + "\n"


def field_text(field: Field, value: float | str) -> str:
    if isinstance(value, str):
        if not re.fullmatch(r"[^\s*]\S*", value):
            raise MetrokitError(f"{field.title} = '{value}' is not a station's name. Use letters and digits.")
        return fit(value, field.width, field.title)
    if math.isnan(value):
        return "9" * field.width
    text = format(hhmmss(int(value)) if field.title == "STTIME" else value, field.form)
    if not float(text):
        text = format(0, field.form)
    if abs(float(text)) > field.most or (abs(float(text)) >= field.missing_from and not text.strip("+-9.")):
        raise MetrokitError(
            f"{field.title} = '{text}' is too wide for its field, or would read as missing. Check the value."
        )
    return fit(text, field.width, field.title)


def _number(value: float | None, width: int, decimals: int, what: str) -> str:
    return "9" * width if value is None else fit(f"{value:.{decimals}f}", width, what)


def _angle(degrees: float | None, letters: str, width: int) -> str:
    if degrees is None:
        return f"{letters[0]} {'9' * width} 99 99.999"
    minutes, milliseconds = divmod(round(abs(degrees) * 3_600_000), 60_000)
    return f"{letters[degrees < 0]} {minutes // 60:0{width}} {minutes % 60:02} {milliseconds / 1000:06.3f}"


def _es_line(name: str, position: Position | None) -> str:
    line = f"* ES {fit(name, 6, 'ES')}"
    if position is None:
        return line
    return (
        f"{line} LA: {_angle(position.latitude_deg, 'NS', 2)}       LO: {_angle(position.longitude_deg, 'EW', 3)}"
        f"   HT: {_number(position.height_m, 8, 2, 'HT')} m"
    )


def _link_lines(li: int, link: SatelliteLink) -> tuple[str, str]:
    bandwidth = "" if link.bandwidth_mhz is None else f"  BW: {_number(link.bandwidth_mhz, 5, 1, 'BW')} MHz"
    return (
        f"* LINK   {li:02} SAT: {_label(link.satellite, 19, 'SAT')} NLO: {_angle(link.longitude_deg, 'EW', 3)}"
        f"  XPNDR: {_number(link.xpndr_ns, 9, 3, 'XPNDR')} ns",
        f"*           SAT-NTX: {_number(link.downlink_mhz, 10, 4, 'SAT-NTX')} MHz"
        f"  SAT-NRX: {_number(link.uplink_mhz, 10, 4, 'SAT-NRX')} MHz{bandwidth}",
    )


def cal_line(identifier: str, entry: CalEntry) -> str:
    return (
        f"* CAL   {fit(identifier, 3, 'CAL')} TYPE: {_label(entry.type, 18, 'TYPE')} "
        f"MJD: {_number(entry.mjd, 5, 0, 'MJD')}  EST. UNCERT.: {_number(entry.u_ns, 8, 3, 'EST. UNCERT.')} ns"
    )


def _label(text: str, width: int, what: str) -> str:
    if ":" in text:
        raise MetrokitError(
            f"{what} = '{one_line(text)}' has a colon, which marks a key in the header. Remove it."
        )
    return fit(text, width, what, "<")
