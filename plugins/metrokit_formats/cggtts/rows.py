"""Reading all rows at once, as a matrix of characters. A year of files has millions of fields."""

import functools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from metrokit.timetransfer import TRACK
from metrokit_formats.cggtts.layout import Field

_SPACE, _PLUS, _MINUS, _STAR, _ZERO = b" +-*0"
_HEX = np.full(256, -999, np.int16)
_HEX[list(b"0123456789ABCDEFabcdef")] = [*range(16), *range(10, 16)]
_TENTHS_OF_NS_IN_A_SECOND = 1e10


class _Plan(NamedTuple):
    length: int
    starts: dict[str, int]
    numeric: list[Field]
    place_values: NDArray[np.float64]  # character by field
    members: NDArray[np.float32]
    inner: NDArray[np.bool_]  # of a number, after its first character
    gaps: list[int]
    firsts: list[int]
    lasts: list[int]


@functools.cache
def _plan(fields: tuple[Field, ...]) -> _Plan:
    edges = np.cumsum([0, *(field.width + 1 for field in fields)]).tolist()
    starts = {field.column: start for field, start in zip(fields, edges, strict=False)}
    numeric = [field for field in fields if field.form != "s"]
    places = np.zeros((edges[-1] + 2, len(numeric)))
    firsts = [starts[field.column] for field in numeric]
    lasts = [starts[field.column] + field.width - 1 for field in numeric]
    for i, field in enumerate(numeric):
        places[firsts[i] : lasts[i] + 1, i] = 10.0 ** np.arange(field.width)[::-1]
    inner = places.sum(axis=1) > 0
    inner[firsts] = False
    gaps = [edge - 1 for edge in edges[1:]]
    return _Plan(
        len(places), starts, numeric, places, (places > 0).astype(np.float32), inner, gaps, firsts, lasts
    )


def read_rows(lines: list[str], fields: tuple[Field, ...], indent: int) -> tuple[NDArray[np.void], list[int]]:
    """The good rows, and the indices of the bad lines."""
    plan = _plan(fields)
    end = indent + plan.length
    kept, bad = [], []
    for i, line in enumerate(lines):
        # A comment may follow the checksum.
        if (
            len(line) >= end
            and line[end : end + 1] in " \t"
            and line[end - 1] != " "
            and line[indent + 7] != " "
        ):
            kept.append(i)
        elif line.strip() and not line.lstrip().lower().startswith("hhmmss"):
            bad.append(i)
    joined = "".join([lines[i][indent:end] for i in kept]).encode("latin-1", "replace")
    chars = np.frombuffer(joined, np.uint8).reshape(len(kept), plan.length)
    values, good = _numbers(chars, plan)
    good &= _checksums_hold(chars, plan) & (chars[:, plan.gaps] == _SPACE).all(axis=1)
    mjd, sttime = values[:, 0], values[:, 1]
    good &= (mjd >= 30_000) & (sttime >= 0) & (sttime < 240_000)
    if not good.all():
        bad = sorted(bad + np.array(kept)[~good].tolist())
        chars, values = chars[good], values[good]
    return _tracks(chars, values, plan), bad


def _checksums_hold(chars: NDArray[np.uint8], plan: _Plan) -> NDArray[np.bool_]:
    stated = _HEX[chars[:, -2]] * 16 + _HEX[chars[:, -1]]
    excess = (chars[:, :-2].sum(axis=1, dtype=np.int32) - stated) % 256
    holds = excess == 0
    if not holds.all():
        # A file whose letter case was changed: sum it in capitals, but for the a or b of a signal like E5a.
        excess = (excess - 32 * (chars[:, :-2] >= ord("a")).sum(axis=1)) % 256
        small_letter = np.isin(chars[:, -4] | 32, list(b"ab")) & ("frc" in plan.starts)
        holds |= excess == np.where(small_letter, 256 - 32, 0)
    return holds & (stated >= 0)


def _numbers(chars: NDArray[np.uint8], plan: _Plan) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """Each numeric field (NaN if missing), and which rows have only well-formed ones."""
    digits = chars - np.uint8(_ZERO)
    is_digit, space, minus, star = digits < 10, chars == _SPACE, chars == _MINUS, chars == _STAR
    sign = minus | (chars == _PLUS)
    # A number is spaces, then perhaps a sign, then digits to its last column.
    faulty = ~(is_digit | star)
    faulty[:, 1:] &= ~((space | sign)[:, 1:] & space[:, :-1])
    faulty &= plan.inner
    firsts = (is_digit | star | space | sign)[:, plan.firsts].all(axis=1)
    good = ~faulty.any(axis=1) & firsts & ~sign[:, plan.lasts].any(axis=1)
    size = (digits * is_digit) @ plan.place_values
    all_nines = np.array([10.0**field.width - 1 for field in plan.numeric])
    missing = (
        (size == all_nines) | ((size == all_nines // 10) & sign[:, plan.firsts]) | ~is_digit[:, plan.lasts]
    )
    if star.any():
        missing |= star @ plan.members > 0
    values = np.where(minus @ plan.members > 0, -size, size)
    values[missing] = np.nan
    return values, good


def _text(chars: NDArray[np.uint8], start: int, width: int) -> NDArray[Any]:
    return np.ascontiguousarray(chars[:, start : start + width], dtype=np.uint32).view(f"U{width}")[:, 0]


def _tracks(chars: NDArray[np.uint8], values: NDArray[np.float64], plan: _Plan) -> NDArray[np.void]:
    tracks = np.zeros(len(chars), TRACK)
    for name in ("msio_ns", "smsi_ps_s", "isg_ns", "fr", "hc"):
        tracks[name] = np.nan
    for field, column in zip(plan.numeric, values.T, strict=True):
        if field.column == "sttime_s":
            column = column // 10_000 * 3600 + column // 100 % 100 * 60 + column % 100
        elif field.column in ("refsv_ns", "refsys_ns"):
            column = column - _TENTHS_OF_NS_IN_A_SECOND * np.round(column / _TENTHS_OF_NS_IN_A_SECOND)
        tracks[field.column] = column / field.per_unit
    names = chars[:, :6] - np.uint8(32) * (chars[:, :6] >= ord("a"))
    # Before 2E a satellite is a number, with 100 added for GLONASS.
    names[:, 0][(names[:, 0] == _SPACE) | (names[:, 0] == _ZERO)] = ord("G")
    names[:, 0][names[:, 0] == ord("1")] = ord("R")
    names[:, 1][names[:, 1] == _SPACE] = _ZERO
    tracks["sat"], tracks["cl"] = _text(names, 0, 3), _text(names, 4, 2)
    if "frc" in plan.starts:
        tracks["frc"] = np.strings.strip(_text(chars, plan.starts["frc"], 3))
    return tracks
