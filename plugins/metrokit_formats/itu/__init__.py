"""ITU-R TF.1153 two-way files."""

import re

from metrokit import Source, WriteOptions
from metrokit.timetransfer import Calibration, OneSecondFile, TwoWayFile
from metrokit_formats.itu import editing, entries, one_second, writing
from metrokit_formats.itu.header import read_header
from metrokit_formats.itu.rows import read_rows

_SIGN = re.compile(
    r"^[ \t]*+(?:\*[ \t]*+(?:FORMAT[ \t]|ES[ \t]|EARTH-STAT|TW\w+\.\d{3})"
    r"|\w+[ \t]+\w+[ \t]+\d\d?[ \t]+\d{5}[ \t]+\d{6}[ \t]+\d+[ \t]+[+-]?(?:0\.\d{6}|9{9}))",
    re.IGNORECASE | re.MULTILINE,
)


def recognises(source: Source) -> bool:
    head = source.text[:2000]
    may_be = "*" in head or "9" * 9 in head or re.search(r"\.\d{6}", head)  # far quicker than the signs
    return bool(may_be and (_SIGN.search(head) or one_second.SIGN.search(head)))


def read(source: Source) -> TwoWayFile | OneSecondFile:
    return _read_daily(source) if _SIGN.search(source.text, 0, 2000) else one_second.read(source)


def accepts(thing: object) -> bool:
    return isinstance(thing, TwoWayFile | OneSecondFile | Calibration)


def write(thing: TwoWayFile | OneSecondFile | Calibration, options: WriteOptions) -> str:
    if isinstance(thing, Calibration):
        return entries.entries(thing, options.cal_id)
    return writing.daily_file(thing) if isinstance(thing, TwoWayFile) else one_second.write(thing)


def edit(source: Source, changed: TwoWayFile) -> bytes:
    return editing.edit(source, _read_daily(source), changed)


def _read_daily(source: Source) -> TwoWayFile:
    # The header is at the top. Only files that were joined or annotated have more of it further down.
    text = source.text
    split = text.find("\n", max(text.rfind("*"), 0)) + 1 or len(text)
    head = dict(enumerate(map(str.strip, text[:split].split("\n")[: -1 if split < len(text) else None]), 1))
    header_lines = {number: line for number, line in head.items() if line.startswith("*")}
    data_lines = {number: line for number, line in head.items() if line and number not in header_lines}
    data_lines.update(enumerate(text[split:].rstrip().split("\n"), len(head) + 1))
    if not all(map(str.strip, data_lines.values())):
        data_lines = {number: line for number, line in data_lines.items() if line.strip()}
    name, header, warnings = read_header(header_lines, source)
    return TwoWayFile(
        name=name,
        path=str(source.path),
        header=header,
        rows=read_rows(data_lines, source),
        warnings=warnings,
    )
