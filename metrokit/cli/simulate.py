"""metrokit simulate"""

from pathlib import Path
from typing import Annotated

import typer

from metrokit.cli import terminal
from metrokit.host import stations as host


def simulate(
    output: Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="The folder to write.")],
    seed: Annotated[int, typer.Option(help="The same seed gives the same files.")] = 1,
    stations: Annotated[int, typer.Option(help="How many stations, from 2 to 20.")] = 3,
    days: Annotated[
        int, typer.Option(help="Run the operational links this long, if the trip is shorter.")
    ] = 0,
) -> None:
    """Write a simulated campaign: its TOML file, ITU-R and CGGTTS files, and the truth."""
    terminal.show(f"{host.simulate(output, seed=seed, stations=stations, days=days)}\n")
