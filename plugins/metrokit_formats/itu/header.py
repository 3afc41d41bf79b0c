"""Reading a daily file's header. Laboratories pad differently, so everything is found by its key."""

import functools
import re
from collections.abc import Mapping
from typing import Any

import attrs

from metrokit import MetrokitError, Source
from metrokit.timetransfer import CalEntry, Position, SatelliteLink, TwoWayHeader

_NAME = re.compile(r"\*\s*(TW\w+\.\d{3})", re.IGNORECASE)
_KEY = re.compile(
    r"\*\s*(FORMAT|LAB|REV\s+DATE|ES|REF-FRAME|LINK|CAL|LOC-MON|MODEM|COMMENTS?|EARTH-STAT|LOC\s+REM|(?=SAT-N[TR]X))"
    r"(?:\b|(?=\d)):?\s*(.*)",
    re.IGNORECASE,
)
_LABEL = re.compile(
    r"\b(LA|LO|HT|SAT-NTX|SAT-NRX|SAT|NLO|XPNDR|BW|TYPE|MJD|EST\. ?UNCERT\.?) ?:", re.IGNORECASE
)
_NUMBER = re.compile(r"([+-]? ?\d{1,15}(?:\.\d*)?) ?(?:m|ns|MHz)?", re.IGNORECASE)
_ANGLE = re.compile(r"([NSEW]) ?(\d{1,3}) (\d{1,2}) (\d{1,2}(?:\.\d*)?)", re.IGNORECASE)
_SINGLE = {
    "FORMAT": "format",
    "LAB": "lab",
    "REV DATE": "rev_date",
    "REF-FRAME": "ref_frame",
    "LOC-MON": "loc_mon",
}


class _BadLine(Exception):
    """Arguments: the index of the header line, and the message."""


def read_header(lines: Mapping[int, str], source: Source) -> tuple[str, TwoWayHeader, tuple[str, ...]]:
    """The file's own name, the header, and any warnings."""
    names = {number: match[1] for number, line in lines.items() if (match := _NAME.fullmatch(line))}
    numbers = [number for number in lines if number not in names]
    try:
        header, doubts = _parse(tuple(lines[number] for number in numbers))
    except _BadLine as bad:
        raise MetrokitError(bad.args[1], source.at(numbers[bad.args[0]])) from None
    return (
        next(iter(names.values()), ""),
        header,
        tuple(f"{source.at(numbers[i])}: {text}" for i, text in doubts),
    )


@functools.lru_cache(maxsize=64)  # a laboratory's header is the same from day to day
def _parse(lines: tuple[str, ...]) -> tuple[TwoWayHeader, tuple[tuple[int, str], ...]]:
    single: dict[str, Any] = {}
    texts: dict[str, list[str]] = {"modems": [], "comments": [], "other": []}
    entries: dict[str, dict[Any, Any]] = {"ES": {}, "LINK": {}, "CAL": {}}
    doubts = []
    for i, line in enumerate(lines):
        match = _KEY.match(line)
        key, rest = (" ".join(match[1].upper().split()), match[2]) if match else ("?", line[1:].strip())
        if key in _SINGLE:
            single[_SINGLE[key]] = rest
        elif key in entries:
            if key == "LINK" and i + 1 < len(lines) and lines[i + 1][1:].lstrip().upper().startswith("SAT-N"):
                rest += f" {lines[i + 1][1:]}"
            try:
                name, entry = _entry(key, " ".join(rest.split()))
            except (ValueError, MetrokitError) as error:
                raise _BadLine(i, f"this {key} entry cannot be read: {error}") from None
            if entries[key].setdefault(name, entry) != entry:
                doubts.append((i, f"{key} {name} is given twice with different figures; the first is used."))
        elif rest and key not in ("", "EARTH-STAT", "LOC REM"):
            texts[{"MODEM": "modems", "?": "other"}.get(key, "comments")].append(rest)
    header = TwoWayHeader(
        stations=entries["ES"], links=entries["LINK"], calibrations=entries["CAL"], **single
    )
    return attrs.evolve(header, **{name: tuple(found) for name, found in texts.items()}), tuple(doubts)  # type: ignore[arg-type]


def _entry(key: str, text: str) -> tuple[Any, Any]:
    name, *labelled = (part.strip() for part in _LABEL.split(text))
    fields = {
        re.sub("[. ]", "", label.upper()): x for label, x in zip(labelled[::2], labelled[1::2], strict=True)
    }
    if key == "ES":
        if not name or " " in name:
            raise ValueError("write it like `ES OP01 LA: N 48 50 09.236 LO: E 02 20 05.873 HT: 78.00 m`.")
        latitude, longitude = _angle(fields, "LA", "NS"), _angle(fields, "LO", "EW")
        height = _number(fields, "HT")
        known = latitude is not None and longitude is not None and height is not None
        return name.upper(), Position(latitude, longitude, height) if known else None  # type: ignore[arg-type]
    if not (name.isascii() and name.isdigit()):
        raise ValueError(f"put its number after {key}, where '{name[:20]}' stands.")
    if key == "CAL":
        mjd = _number(fields, "MJD")
        return int(name), CalEntry(
            fields.get("TYPE", ""), None if mjd is None else int(mjd), _number(fields, "ESTUNCERT")
        )
    figures = (_number(fields, label) for label in ("XPNDR", "SAT-NTX", "SAT-NRX", "BW"))
    return int(name), SatelliteLink(fields.get("SAT", ""), _angle(fields, "NLO", "EW"), *figures)


def _number(fields: Mapping[str, str], label: str) -> float | None:
    text = fields.get(label, "")
    if not re.search(r"\d", text):
        return None
    if not (match := _NUMBER.fullmatch(text)):
        raise ValueError(f"write {label} as a number with a decimal point, not '{text[:30]}'.")
    value = float(match[1].replace(" ", ""))
    return None if abs(value) >= 9999 and not match[1].strip("+- 9.") else value


def _angle(fields: Mapping[str, str], label: str, letters: str) -> float | None:
    text = fields.get(label, "")
    if not text or ("99" in text and not text.upper().strip("NSEW 9.")):
        return None
    match = _ANGLE.fullmatch(text)
    if (
        not match
        or match[1].upper() not in letters
        or int(match[2]) > 360
        or int(match[3]) >= 60
        or float(match[4]) > 60
    ):
        raise ValueError(f"write {label} like `{letters[0]} 48 50 09.236`, not '{text[:30]}'.")
    degrees = int(match[2]) + int(match[3]) / 60 + float(match[4]) / 3600
    return degrees if match[1].upper() == letters[0] else -degrees
