"""The report of a link's series."""

import functools
from collections.abc import Iterator
from typing import Any

from metrokit.timetransfer import LinkSeries
from metrokit_formats.report import plots
from metrokit_formats.report.blocks import Block, Heading, Items, Paragraph, Plot
from metrokit_formats.report.data import grid_of


def describe(series: LinkSeries, digits: int) -> Iterator[Block]:
    yield Heading(f"UTC({series.a}) - UTC({series.b}), {series.technique}", 1)
    yield Paragraph(summary(series))
    if series.left_out:
        yield Items([["Left out:", *(f"{reason}: {n}" for reason, n in series.left_out.items())]])
    yield Plot("The time difference.", functools.partial(draw_series, series))
    yield grid_of(series.columns(), is_data=True)


def summary(series: LinkSeries) -> str:
    scatter = f", SD {series.value_ns.std(ddof=1):.3f} ns" if len(series) > 1 else ""
    return (
        f"{len(series)} epochs from MJD {series.mjd[0]:.5f} to {series.mjd[-1]:.5f}; "
        f"mean {series.value_ns.mean():.3f} ns{scatter}."
    )


def draw_series(series: LinkSeries, figure: Any) -> Any:
    axes = plots.time_axes(figure, f"{series.a} - {series.b} / ns")
    plots.points(axes, series.mjd, series.value_ns)
    return axes
