"""What a report says about each kind of result, as blocks that the formats lay out."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from metrokit import Result
from metrokit.acquisition import Tally
from metrokit.timetransfer import (
    Applied,
    Calibration,
    CircularT,
    GnssFile,
    Health,
    History,
    LinkSeries,
    Network,
    OneSecondFile,
    TwoWayFile,
)
from metrokit_formats.report import budget, calibration, data, health, history, link, network
from metrokit_formats.report.blocks import Block, Grid, Heading, Items

# A subclass comes before its base.
_DESCRIBERS: dict[type, Callable[[Any, int], Iterable[Block]]] = {
    Calibration: calibration.describe,
    Result: budget.describe,
    LinkSeries: link.describe,
    Network: network.describe,
    Health: health.describe,
    History: history.describe,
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


def describe_for_the_record(thing: object, digits: int) -> Iterator[Block]:
    """A document that is handed in also carries the warnings and the provenance."""
    yield from describe(thing, digits)
    if warnings := getattr(thing, "warnings", ()):
        yield Heading("Warnings")
        yield Items([[warning] for warning in warnings])
    if provenance := getattr(thing, "provenance", None):
        yield Heading("Provenance")
        yield Items([[f"{package} {version}"] for package, version in provenance.versions.items()])
        yield Grid(["file", "SHA-256"], "lc", [[file.path, file.sha256] for file in provenance.files])
