"""The report of the links' histories."""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from metrokit.timetransfer import History, LinkHistory, to_datetime
from metrokit_formats.report import plots
from metrokit_formats.report.blocks import Block, Grid, Heading, Paragraph, Plot
from metrokit_formats.report.numbers import fixed

_AGREES = {True: "yes", False: "NO", None: ""}


def describe(history: History, digits: int) -> Iterator[Block]:
    yield Heading("History of calibrations", 1)
    yield Paragraph(
        (
            f"Between calibrations the uncertainty ages by {history.ageing}. "
            if history.ageing
            else "No rule for ageing is given. "
        )
        + "A calibration agrees with the last if its correction is within twice the uncertainty of their difference."
    )
    if len(history.links) > 1 and history.corrections.n:
        yield Paragraph(f"Corrections over all links: {_corrections(history.corrections)}")
    if history.dates:
        rows = [
            [name, *(fixed(link.u_ns(mjd)) for mjd in history.dates)] for name, link in history.links.items()
        ]
        yield Grid(
            ["link", *(f"u/ns on {to_datetime(mjd):%Y-%m-%d}" for mjd in history.dates)],
            "l" + "r" * len(history.dates),
            rows,
        )
    for name, link in history.links.items():
        yield Heading(name)
        yield Grid(
            [
                "date",
                "MJD",
                "event",
                "CAL/ns",
                "u/ns",
                "correction/ns",
                "its u/ns",
                "agrees",
                "link's u before",
                "after",
                "",
            ],
            "lrlrrrrlrrl",
            [
                [
                    f"{to_datetime(x.mjd):%Y-%m-%d}",
                    f"{x.mjd:g}",
                    x.kind,
                    fixed(x.value_ns, 2),
                    fixed(x.u_ns, 2),
                    fixed(x.correction_ns, 2),
                    fixed(x.u_correction_ns, 2),
                    _AGREES[x.agrees],
                    fixed(x.u_before_ns, 2),
                    fixed(x.u_after_ns, 2),
                    x.name,
                ]
                for x in link.events
            ],
        )
        if link.corrections.n:
            yield Paragraph(f"Corrections: {_corrections(link.corrections)}")
        yield Plot(
            f"{name}: each correction with its calibration's u, and the link's own u over time.",
            functools.partial(_draw, link, history.dates),
            2.4,
        )


def _corrections(found: Any) -> str:
    scatter = "" if found.sd_ns is None else f", SD {found.sd_ns:.2f} ns"
    return f"{found.n}, mean {found.mean_ns:.2f} ns{scatter}."


def _draw(link: LinkHistory, dates: tuple[float, ...], figure: Any) -> None:
    """Figure 8 of the paper."""
    axes = plots.time_axes(figure, "correction / ns")
    events = [x.mjd for x in link.events]
    end = max([events[-1] + max(0.15 * (events[-1] - events[0]), 30), *dates])
    mjd = sorted([*np.linspace(events[0], end, 200), *events, *(x - 1e-6 for x in events if x > events[0])])
    u = np.array([link.u_ns(x) for x in mjd], dtype=float)
    axes.fill_between(mjd, -u, u, color="#d9d9d9", linewidth=0, label="the link's ±u")
    found = [x for x in link.events if x.kind == "calibration"]
    for agrees, colour, marker, text in (
        (True, plots.MAIN, "o", "calibration"),
        (False, plots.ACCENT, "D", "does not agree"),
    ):
        if part := [x for x in found if (x.agrees is not False) == agrees]:
            columns = zip(*((x.mjd, x.correction_ns or 0, x.u_ns) for x in part), strict=True)
            axes.errorbar(*columns, fmt=marker, color=colour, capsize=3, markersize=4, label=text)
    if changes := [x.mjd for x in link.events if x.kind != "calibration"]:
        plots.vertical_lines(axes, changes, "change or bridge", "black", ":", linewidth=0.9)
    plots.legend(axes)
