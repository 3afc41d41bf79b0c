"""Reading a file's header, and handing on its rows."""

import functools
import re

from metrokit import MetrokitError, Source
from metrokit.timetransfer import GnssFile, ReceiverDelay
from metrokit_formats.cggtts import layout
from metrokit_formats.cggtts.rows import read_rows

FIRST_LINE = re.compile(r"^[ \t]*+C?GGTTS\b[^\n]*VERSION[ \t]*+=[ \t]*+(\S*+)", re.IGNORECASE | re.MULTILINE)
_TITLES = re.compile(r"^[ \t]*+(?:SAT|PRN)[ \t]+CL[ \t]+MJD\b.*", re.IGNORECASE | re.MULTILINE)
_DELAY = re.compile(r"([+-]?\d{1,9}(?:\.\d*)?) *ns(?: *\(([^)]*)\))?", re.IGNORECASE)


def read(source: Source) -> GnssFile:
    text = source.text
    first, titles = FIRST_LINE.search(text), _TITLES.search(text)
    assert first
    version = first[1].upper()
    if version not in ("01", "02", "2E"):
        raise MetrokitError(
            f"CGGTTS version '{version}' cannot be read. Give a file of version 01, 02 or 2E.", source.at(1)
        )
    if not titles:
        raise MetrokitError(
            "has no column titles (SAT CL MJD ...), so it is cut off. Fetch it again.", str(source.path)
        )
    header, delays, sum_holds = _header(text[first.start() : titles.start()])
    names = titles[0].upper().split()
    tracks, bad = read_rows(
        text[titles.end() :],
        layout.fields("MSIO" in names, "FRC" in names),
        indent=len(titles[0]) - len(titles[0].lstrip()),
    )
    warnings = []
    if not sum_holds:  # good receivers often get it wrong
        warnings.append(
            f"{source.path}: the header's checksum is wrong or absent. The file is used all the same."
        )
    if bad:
        offset = text.count("\n", 0, titles.start()) + 1
        lines = ", ".join(str(offset + i) for i in bad[:5]) + (", ..." if len(bad) > 5 else "")
        if not len(tracks):
            raise MetrokitError(
                "every row fails its checksum or columns. Give the file as the receiver wrote it.",
                source.at(offset + bad[0]),
            )
        warnings.append(
            f"{source.path}: left out {len(bad)} of its rows for a bad checksum or columns (line {lines})."
        )
    return GnssFile(
        path=str(source.path),
        version=version,
        header=header,
        delays=delays,
        has_msio="MSIO" in names,
        tracks=tracks,
        bad_rows=len(bad),
        warnings=tuple(warnings),
    )


@functools.lru_cache(maxsize=16)  # a receiver's files repeat it day after day
def _header(text: str) -> tuple[tuple[tuple[str, str], ...], tuple[ReceiverDelay, ...], bool]:
    """The entries, the delays among them, and whether the checksum holds."""
    lines = text.split("\n")
    entries = [
        (" ".join(key.upper().split()), value.strip())
        for key, equals, value in (x.partition("=") for x in lines[1:])
        if equals
    ]
    delays = tuple(
        ReceiverDelay(key[:3], float(match[1]), (match[2] or "").strip())
        for key, value in entries
        if key.endswith(" DLY")
        for match in _DELAY.finditer(value)
    )
    before, found, stated = "".join(lines).rpartition("CKSUM = ")
    sum_holds = bool(found) and stated.strip().upper() == f"{layout.checksum(before + found):02X}"
    return tuple(entry for entry in entries if entry[0] != "CKSUM"), delays, sum_holds
