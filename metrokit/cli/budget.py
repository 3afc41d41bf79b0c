"""metrokit budget"""

from typing import Annotated

import typer

from metrokit.cli import common, terminal
from metrokit.files.output import refuse_overwriting, write_atomically
from metrokit.host.budgets import budget_source, evaluate


def budget(
    file: Annotated[str, typer.Argument(metavar="FILE-OR-NAME", help="A TOML file, or an installed budget.")],
    settings: common.Settings = None,
    second_order: Annotated[
        bool, typer.Option("--second-order", help="Also give u to second order.")
    ] = False,
    monte_carlo: common.MonteCarlo = False,
    trials: common.Trials = None,
    seed: common.Seed = None,
    threads: common.Threads = None,
    digits: common.Digits = 2,
    source: Annotated[
        bool, typer.Option("--source", help="Print the budget's TOML, to start a copy from.")
    ] = False,
    format: common.Format = None,
    output: common.Output = None,
) -> None:
    """Evaluate an uncertainty budget."""
    if not source:
        result = evaluate(
            file,
            facts=common.assignments("--set", settings),
            second_order=second_order,
            monte_carlo=common.sampling(monte_carlo, trials, seed, threads, digits),
        )
        common.deliver(result, output, format, digits)
    elif output is None:
        terminal.show(budget_source(file))
    else:
        refuse_overwriting([output], [file])
        write_atomically(output, budget_source(file))
