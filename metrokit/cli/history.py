"""metrokit history"""

from typing import Annotated

import typer

from metrokit.cli import common
from metrokit.host import monitoring


def history(
    files: common.Files,
    on: Annotated[
        list[str] | None, typer.Option(metavar="DATE", help="Give each link's u on this date. May repeat.")
    ] = None,
    ageing: Annotated[
        str | None, typer.Option(metavar="RULE", help='Such as "ageing(months, 0.4[ns], 1[ns])".')
    ] = None,
    format: common.Format = None,
    output: common.Output = None,
) -> None:
    """Successive calibrations of each link, from saved results and TOML records, and its uncertainty over time."""
    common.deliver(monitoring.history(files, on=on or (), ageing=ageing), output, format)
