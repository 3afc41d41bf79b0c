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
    field_at: NDArray[np.intp]  # for each character, its numeric field or -1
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
        len(places),
        starts,
        numeric,
        places,
        np.where(places.any(axis=1), places.argmax(axis=1), -1),
        inner,
        gaps,
        firsts,
        lasts,
    )


def read_rows(text: str, fields: tuple[Field, ...], indent: int) -> tuple[NDArray[np.void], list[int]]:
    """The good rows of the text below the column titles, and the indices of its bad lines."""
    plan = _plan(fields)
    end = indent + plan.length
    everything = np.frombuffer(f"{text}\n".encode("latin-1", "replace") + b" " * end, np.uint8)
    ends = np.flatnonzero(everything == ord("\n"))
    starts = np.append(0, ends[:-1] + 1)
    # A comment may follow the checksum.
    kept = np.flatnonzero((ends - starts >= end) & (everything[starts + end] <= _SPACE))
    chars = np.lib.stride_tricks.sliding_window_view(everything, plan.length)[starts[kept] + indent]
    values, good = _numbers(chars, plan)
    good &= _checksums_hold(chars, plan) & (chars[:, plan.gaps] == _SPACE).all(axis=1)
    mjd, sttime = values[:, 0], values[:, 1]
    good &= (mjd >= 30_000) & (sttime >= 0) & (sttime < 240_000)
    if not good.all():
        kept, chars, values = kept[good], chars[good], values[good]
    others = np.delete(np.arange(len(starts)), kept).tolist()
    return _tracks(chars, values, plan), [i for i in others if not _is_no_row(text[starts[i] : ends[i]])]


def _is_no_row(line: str) -> bool:
    return not line.strip() or line.lstrip().lower().startswith("hhmmss")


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
    faulty.reshape(-1)[1:] &= ~((space | sign).reshape(-1)[1:] & space.reshape(-1)[:-1])
    faulty &= plan.inner
    firsts = (is_digit | star | space | sign)[:, plan.firsts].all(axis=1)
    good = ~faulty.any(axis=1) & firsts & ~sign[:, plan.lasts].any(axis=1)
    size = (digits * is_digit).astype(np.float64) @ plan.place_values
    all_nines = np.array([10.0**field.width - 1 for field in plan.numeric])
    missing = (
        (size == all_nines) | ((size == all_nines // 10) & sign[:, plan.firsts]) | ~is_digit[:, plan.lasts]
    )
    if star.any():
        missing |= star @ plan.place_values > 0
    rows, columns = np.divmod(np.flatnonzero(minus & (plan.field_at >= 0)), plan.length)
    values = size
    values[rows, plan.field_at[columns]] *= -1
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
