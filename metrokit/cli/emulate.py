"""metrokit emulate"""

from pathlib import Path
from typing import Annotated

import typer

from metrokit.cli import live
from metrokit.errors import located
from metrokit.hookspecs import EmulateOptions
from metrokit.host import stations
from metrokit.timetransfer.epochs import to_mjd


def emulate(
    backend: Annotated[str, typer.Argument(help="satre or mitrex.")],
    station: Annotated[
        Path | None, typer.Argument(help="The station file whose schedule and instrument to play.")
    ] = None,
    transport: Annotated[
        str, typer.Option(help="tcp (serves), udp (sends) or pty (a pseudo-terminal).")
    ] = "tcp",
    port: Annotated[
        int,
        typer.Option(
            min=0, max=65535, help="On 127.0.0.1. Required for udp; for tcp, by default any free one."
        ),
    ] = 0,
    start: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="satre: the modem's clock at the start; by default now."),
    ] = None,
    speed: Annotated[
        float, typer.Option(min=0.01, max=1e6, help="satre: simulated seconds in each real one.")
    ] = 1.0,
    faults: Annotated[
        bool, typer.Option("--faults", help="Add split lines, garbage and dropped connections.")
    ] = False,
    duration: live.Duration = None,
) -> None:
    """Serve simulated readings on loopback, in an instrument's own protocol. Prints the address."""
    with located("--start"):
        start_mjd = None if start is None else to_mjd(start)
    options = EmulateOptions(
        transport=transport.lower(), port=port, start_mjd=start_mjd, speed=speed, faults=faults
    )
    with live.stopping(duration) as stop:
        stations.emulate(backend, station, options, stop=stop, report=live.report)
