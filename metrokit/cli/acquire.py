"""metrokit acquire"""

from pathlib import Path
from typing import Annotated

import typer

from metrokit.cli import common, live
from metrokit.host import stations


def acquire(
    station: Annotated[Path, typer.Argument(help="The station's TOML file.")], duration: live.Duration = None
) -> None:
    """Run a station: log its readings, fit each session, and keep the daily files."""
    with live.stopping(duration) as stop:
        tally = stations.acquire(station, stop=stop, report=live.report)
    common.deliver(tally, None, None)
