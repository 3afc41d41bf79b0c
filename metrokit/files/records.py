"""Between attrs classes and JSON data, checked against the classes' annotations on the way in."""

import functools
import math
import types
import typing
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import attrs
import numpy as np

from metrokit.errors import MetrokitError

T = TypeVar("T")

_REMEDY = "The file is damaged or was edited: write it again with metrokit."


def to_data(value: Any) -> Any:
    """Plain lists, dicts and numbers. What is not finite becomes None, as JSON has no word for it."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if attrs.has(type(value)):
        return {field.name: to_data(getattr(value, field.name)) for field in attrs.fields(type(value))}
    if isinstance(value, Mapping):
        return {str(key): to_data(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        whole = value.dtype.kind in "iub" or (value.dtype.kind == "f" and np.isfinite(value).all())
        return value.tolist() if whole else to_data(value.tolist())
    return [to_data(item) for item in value]


def from_data(kind: type[T], data: Any, path: str = "") -> T:
    """An instance of `kind`. Keys that it has no field for are ignored."""
    return typing.cast(T, _restore(kind, data, path))


@functools.cache
def _hints(kind: Any) -> dict[str, Any]:
    return typing.get_type_hints(kind)


def _restore(kind: Any, data: Any, path: str) -> Any:
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if kind is Any:
        return data
    if origin in (types.UnionType, typing.Union):  # only `X | None` is used
        return None if data is None else _restore(arguments[0], data, path)
    if kind is float:
        if type(data) in (int, float) and abs(data) <= 1.7e308:
            return float(data)
    elif kind in (str, int, bool):
        if type(data) is kind and (kind is not int or abs(data) < 2**63):
            return data
    elif origin is tuple and isinstance(data, list):
        kinds = arguments[:1] * len(data) if arguments[-1] is ... else arguments
        if len(kinds) == len(data):
            return tuple(_restore(k, item, path) for k, item in zip(kinds, data, strict=True))
    elif origin is Mapping and isinstance(data, dict):
        return {key: _restore(arguments[1], item, f"{path}.{key}") for key, item in data.items()}
    elif origin is None and isinstance(data, dict):
        return kind(
            **{
                field.name: _restore(_hints(kind)[field.name], data.get(field.name), f"{path}.{field.name}")
                for field in attrs.fields(kind)
                if field.name in data or field.default is attrs.NOTHING
            }
        )
    raise damaged(f"'{path.lstrip('.') or 'the top level'}' is missing or of the wrong type")


def damaged(problem: str) -> MetrokitError:
    return MetrokitError(f"{problem}. {_REMEDY}")


def check_format(version: object, newest: int) -> None:
    if type(version) is not int or version < 1:
        raise MetrokitError(f"`format` must be a whole number from 1, not {repr(version)[:20]}. Write 1.")
    if version > newest:
        raise MetrokitError(
            f"format {version} is newer than this metrokit reads ({newest}). Upgrade metrokit."
        )


def as_rows(columns: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Arrays of one length as a list of records."""
    return [
        dict(zip(columns, row, strict=True))
        for row in zip(*(c.tolist() for c in columns.values()), strict=True)
    ]


def as_columns(rows: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """Records as arrays, with None where one lacks a key."""
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: np.array([to_data(row.get(name)) for row in rows], dtype=object) for name in names}
