"""What a report says about each kind of result, as blocks that the formats lay out."""

from collections.abc import Callable, Iterable
from typing import Any

from metrokit import Result
from metrokit.acquisition import Tally
from metrokit.timetransfer import (
    Applied,
    Calibration,
    CircularT,
    GnssFile,
    LinkSeries,
    OneSecondFile,
    TwoWayFile,
)
from metrokit_formats.report import budget, calibration, data, link
from metrokit_formats.report.blocks import Block

# A subclass comes before its base.
_DESCRIBERS: dict[type, Callable[[Any, int], Iterable[Block]]] = {
    Calibration: calibration.describe,
    Result: budget.describe,
    LinkSeries: link.describe,
    Tally: data.describe_tally,
    Applied: data.describe_applied,
    **dict.fromkeys((TwoWayFile, OneSecondFile, GnssFile, CircularT), data.describe),
}


def can_describe(thing: object) -> bool:
    return isinstance(thing, tuple(_DESCRIBERS))


def describe(thing: object, digits: int) -> Iterable[Block]:
    return next(describer for kind, describer in _DESCRIBERS.items() if isinstance(thing, kind))(
        thing, digits
    )
