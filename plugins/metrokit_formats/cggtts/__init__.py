"""CGGTTS, versions 01, 02 and 2E."""

from metrokit import Source, WriteOptions
from metrokit.timetransfer import GnssFile
from metrokit_formats.cggtts import reading, writing


class Cggtts:
    suffixes = (".cctf", ".cggtts")

    def recognises(self, source: Source) -> bool:
        return bool(reading.FIRST_LINE.search(source.text, 0, 500))

    def read(self, source: Source) -> GnssFile:
        return reading.read(source)

    def accepts(self, thing: object) -> bool:
        return isinstance(thing, GnssFile)

    def write(self, thing: GnssFile, options: WriteOptions) -> str:
        return writing.write(thing)
