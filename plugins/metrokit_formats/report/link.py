"""The report of a link's series."""

import math
from collections.abc import Iterator

from metrokit.timetransfer import LinkSeries
from metrokit_formats.report.blocks import Block, Grid, Heading, Items, Paragraph


def describe(series: LinkSeries, digits: int) -> Iterator[Block]:
    yield Heading(f"UTC({series.a}) - UTC({series.b}), {series.technique}", 1)
    scatter = f", SD {series.value_ns.std(ddof=1):.3f} ns" if len(series) > 1 else ""
    yield Paragraph(
        f"{len(series)} epochs from MJD {series.mjd[0]:.5f} to {series.mjd[-1]:.5f}; "
        f"mean {series.value_ns.mean():.3f} ns{scatter}."
    )
    if series.left_out:
        yield Items([["Left out:", *(f"{reason}: {n}" for reason, n in series.left_out.items())]])
    columns = series.columns()
    cells = [[_cell(name, value) for value in column.tolist()] for name, column in columns.items()]
    yield Grid(list(columns), "r" * len(columns), list(zip(*cells, strict=True)))


def _cell(column: str, value: float) -> str:
    if math.isnan(value):
        return "-"
    return f"{value:.6f}" if column == "mjd" else f"{value:.3f}" if column.endswith("_ns") else f"{value:g}"
