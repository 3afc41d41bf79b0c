"""The options by which `link` and `gnss` give UTC - UTC(k) in place of their series."""

from pathlib import Path
from typing import Annotated

import typer

from metrokit.cli import common
from metrokit.errors import MetrokitError
from metrokit.host.formats import format_for
from metrokit.host.links import utc_offsets
from metrokit.host.registry import installed_plugins
from metrokit.timetransfer.linkseries import LinkSeries

Issue = Annotated[Path | None, typer.Option(help="An issue of Circular T: give UTC - UTC(k) on its dates.")]
Pivot = Annotated[
    str | None, typer.Option(help="With --issue: the laboratory whose row is used; by default B.")
]
UCal = Annotated[
    float | None, typer.Option(min=0, max=1e4, help="With --issue: uB in ns, if not the CAL header's.")
]


def deliver(
    series: LinkSeries,
    issue: Path | None,
    pivot: str | None,
    u_cal: float | None,
    output: Path | None,
    format: str | None,
) -> None:
    if issue is not None:
        format = format or (output and format_for(output, installed_plugins())) or "circular-t"
        common.deliver(utc_offsets(series, issue, pivot=pivot, u_cal_ns=u_cal), output, format)
    elif pivot or u_cal is not None or format == "circular-t":
        raise MetrokitError(
            "UTC - UTC(k) needs the pivot laboratory's row. Name an issue of Circular T with --issue."
        )
    else:
        common.deliver(series, output, format)
