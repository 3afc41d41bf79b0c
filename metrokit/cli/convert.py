"""metrokit convert"""

from pathlib import Path
from typing import Annotated

import typer

from metrokit.cli import common, terminal
from metrokit.host import formats


def convert(
    file: Annotated[Path, typer.Argument(help="A file in any known format, or a folder of them.")],
    digits: common.Digits = 2,
    cal_id: common.CalId = None,
    format: Annotated[
        str | None, typer.Option(help="By default by the ending of -o, else the file's own.")
    ] = None,
    output: common.Output = None,
) -> None:
    """Read any known format, and write another or the same."""
    done = formats.convert(file, output, format, digits=digits, cal_id=cal_id)
    common.warn(done)
    if output is None:
        terminal.show(*done.contents.values())
