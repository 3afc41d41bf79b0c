"""metrokit budget"""

from typing import Annotated

import typer

from metrokit.cli import common, terminal
from metrokit.files.output import refuse_overwriting, write_atomically
from metrokit.host.budgets import budget_source, evaluate


def budget(
    file: Annotated[str, typer.Argument(metavar="FILE-OR-NAME", help="A TOML file, or an installed budget.")],
    settings: common.Settings = None,
    digits: common.Digits = 2,
    source: Annotated[
        bool, typer.Option("--source", help="Print the budget's TOML, to start a copy from.")
    ] = False,
    format: common.Format = None,
    output: common.Output = None,
) -> None:
    """Evaluate an uncertainty budget."""
    if not source:
        common.deliver(evaluate(file, facts=common.assignments("--set", settings)), output, format, digits)
    elif output is None:
        terminal.show(budget_source(file))
    else:
        refuse_overwriting([output], [file])
        write_atomically(output, budget_source(file))
