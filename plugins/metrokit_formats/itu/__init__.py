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


class Itu:
    suffixes = ()

    def recognises(self, source: Source) -> bool:
        return bool(_SIGN.search(source.text, 0, 2000) or one_second.SIGN.search(source.text, 0, 2000))

    def read(self, source: Source) -> TwoWayFile | OneSecondFile:
        return self._read_daily(source) if _SIGN.search(source.text, 0, 2000) else one_second.read(source)

    def accepts(self, thing: object) -> bool:
        return isinstance(thing, TwoWayFile | OneSecondFile | Calibration)

    def write(self, thing: TwoWayFile | OneSecondFile | Calibration, options: WriteOptions) -> str:
        if isinstance(thing, Calibration):
            return entries.entries(thing, options.cal_id)
        return writing.daily_file(thing) if isinstance(thing, TwoWayFile) else one_second.write(thing)

    def edit(self, source: Source, changed: TwoWayFile) -> bytes:
        return editing.edit(source, self._read_daily(source), changed)

    def _read_daily(self, source: Source) -> TwoWayFile:
        header_lines, data_lines = {}, {}
        for number, line in enumerate(source.text.split("\n"), 1):
            line = line.strip()
            if line.startswith("*"):
                header_lines[number] = line
            elif line:
                data_lines[number] = line
        name, header, warnings = read_header(header_lines, source)
        return TwoWayFile(
            name=name,
            path=str(source.path),
            header=header,
            rows=read_rows(data_lines, source),
            warnings=warnings,
        )
