"""Changing a daily file's calibration fields in place, so that every other byte stays."""

import math
import re

from metrokit import MetrokitError, Source
from metrokit.timetransfer import TwoWayFile
from metrokit_formats.itu.fields import FIELDS
from metrokit_formats.itu.writing import cal_line, field_text

_EDITABLE = [(i, field) for i, field in enumerate(FIELDS) if field.title in ("CI", "S", "CALR", "ESDVAR")][
    ::-1
]
_BEFORE_CAL = re.compile(r"\s*\*\s*(FORMAT|LAB|REV|ES|REF-FRAME|LINK|SAT-N[TR]X|CAL|TW\w+)\b", re.IGNORECASE)


def edit(source: Source, original: TwoWayFile, changed: TwoWayFile) -> bytes:
    lines = source.verbatim_lines()
    for index, field in _EDITABLE:
        columns = (
            original.rows[field.column].tolist(),
            changed.rows[field.column].tolist(),
            original.rows["line"].tolist(),
        )
        for old, new, number in zip(*columns, strict=True):
            if old != new and not (math.isnan(old) and math.isnan(new)):
                try:
                    lines[number - 1] = _replace(lines[number - 1], index, field_text(field, new).strip())
                except MetrokitError as error:
                    raise MetrokitError(error.message, source.at(number)) from None
    entries = {
        ci: x for ci, x in changed.header.calibrations.items() if ci not in original.header.calibrations
    }
    if entries:
        first_row = int(original.rows["line"][0]) - 1
        at = max((i + 1 for i, line in enumerate(lines[:first_row]) if _BEFORE_CAL.match(line)), default=0)
        ending = lines[0][len(lines[0].rstrip("\r\n")) :] or "\n"
        lines[at:at] = [cal_line(f"{ci:03}", entry) + ending for ci, entry in sorted(entries.items())]
    return source.encode("".join(lines))


def _replace(line: str, index: int, text: str) -> str:
    """The new text ends where the old did. Only a line that is not in columns to begin with can grow."""
    words = list(re.finditer(r"\S+", line))
    start, end = words[index - 1].end() + 1, words[index].end()
    return line[:start] + text.rjust(end - start) + line[end:]
