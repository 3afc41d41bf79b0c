"""CGGTTS, versions 01, 02 and 2E."""

from metrokit import Source, WriteOptions
from metrokit.timetransfer import GnssFile
from metrokit_formats.cggtts import reading, writing


def recognises(source: Source) -> bool:
    return "GGTTS" in source.text[:500].upper() and bool(reading.FIRST_LINE.search(source.text, 0, 500))


def read(source: Source) -> GnssFile:
    return reading.read(source)


def accepts(thing: object) -> bool:
    return isinstance(thing, GnssFile)


def write(thing: GnssFile, options: WriteOptions) -> str:
    return writing.write(thing)
