"""ITU-R TF.1153 two-way files."""

import re

from metrokit import Source
from metrokit.timetransfer import TwoWayFile
from metrokit_formats.itu.header import read_header
from metrokit_formats.itu.rows import read_rows

_SIGN = re.compile(
    r"^[ \t]*+(?:\*[ \t]*+(?:FORMAT[ \t]|ES[ \t]|EARTH-STAT|TW\w+\.\d{3})"
    r"|\w+[ \t]+\w+[ \t]+\d\d?[ \t]+\d{5}[ \t]+\d{6}[ \t]+\d+[ \t]+[+-]?(?:0\.\d{6}|9{9}))",
    re.IGNORECASE | re.MULTILINE,
)


class Itu:
    def recognises(self, source: Source) -> bool:
        return bool(_SIGN.search(source.text, 0, 2000))

    def read(self, source: Source) -> TwoWayFile:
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
