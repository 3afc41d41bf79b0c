"""metrokit compare"""

from pathlib import Path
from typing import Annotated

import typer

from metrokit.cli import common
from metrokit.host import budgets


def compare(
    first: Annotated[Path, typer.Argument(help="A result saved as JSON.")],
    second: Annotated[Path, typer.Argument(help="The result to subtract.")],
    digits: common.Digits = 2,
    format: common.Format = None,
    output: common.Output = None,
) -> None:
    """One result less another, with their correlation kept."""
    common.deliver(budgets.compare(first, second), output, format, digits)
