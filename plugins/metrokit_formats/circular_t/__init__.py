"""The layout of the BIPM's Circular T."""

import re

from metrokit import Source, WriteOptions
from metrokit.timetransfer import Calibration, CircularT
from metrokit_formats.circular_t import calibrations, reading, writing

_SIGN = re.compile(
    r"^[ \t]*+(?:CIRCULAR T +\d|[^\n]*IN THE LAYOUT OF CIRCULAR T)", re.IGNORECASE | re.MULTILINE
)


def recognises(source: Source) -> bool:
    return "CIRCULAR T" in source.text[:400].upper() and bool(_SIGN.search(source.text, 0, 500))


def read(source: Source) -> CircularT:
    return reading.read(source)


def accepts(thing: object) -> bool:
    return isinstance(thing, CircularT | Calibration)


def write(thing: CircularT | Calibration, options: WriteOptions) -> str:
    return writing.write(
        calibrations.section_5(thing, options.cal_id) if isinstance(thing, Calibration) else thing
    )
