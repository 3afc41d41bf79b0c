"""metrokit new"""

from pathlib import Path
from typing import Annotated

import typer

from metrokit.cli import terminal
from metrokit.host import scaffold


def new(
    kind: Annotated[str, typer.Argument(help="budget, campaign, station or plugin.")],
    name: Annotated[
        Path | None, typer.Argument(help="Gives NAME.toml, or for a plugin the folder NAME.")
    ] = None,
) -> None:
    """Write a commented, working start."""
    terminal.show(
        "".join(f"{path}\n" for path in scaffold.new(kind, name or ("" if kind == "plugin" else kind)))
    )
