"""The report of a link's series."""

from collections.abc import Iterator

from metrokit.timetransfer import LinkSeries
from metrokit_formats.report.blocks import Block, Heading, Items, Paragraph
from metrokit_formats.report.data import grid_of


def describe(series: LinkSeries, digits: int) -> Iterator[Block]:
    yield Heading(f"UTC({series.a}) - UTC({series.b}), {series.technique}", 1)
    scatter = f", SD {series.value_ns.std(ddof=1):.3f} ns" if len(series) > 1 else ""
    yield Paragraph(
        f"{len(series)} epochs from MJD {series.mjd[0]:.5f} to {series.mjd[-1]:.5f}; "
        f"mean {series.value_ns.mean():.3f} ns{scatter}."
    )
    if series.left_out:
        yield Items([["Left out:", *(f"{reason}: {n}" for reason, n in series.left_out.items())]])
    yield grid_of(series.columns())
