"""A result's plots as one picture."""

from metrokit import MetrokitError, Result, WriteOptions
from metrokit.timetransfer import Health, History, LinkSeries, Network
from metrokit_formats.report import describe, plots
from metrokit_formats.report.blocks import Heading, Plot

_TALLEST_IN = 200


def accepts(thing: object) -> bool:
    return isinstance(thing, Result | LinkSeries | Network | Health | History)


def write(thing: object, options: WriteOptions, kind: str) -> bytes:
    blocks = list(describe(thing, options.digits))
    found = [block for block in blocks if isinstance(block, Plot)]
    if not found or sum(plot.height_in for plot in found) > _TALLEST_IN:
        raise MetrokitError(
            f"this result has {len(found) or 'no'} plots, which make no one picture. Use --format html."
        )
    return plots.render(found, kind, next(block.text for block in blocks if isinstance(block, Heading)))
