"""The `metrokit` command."""

import os
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated

import typer

from metrokit import progress
from metrokit.cli import (
    acquire,
    apply,
    budget,
    calibrate,
    compare,
    convert,
    emulate,
    gnss,
    health,
    history,
    link,
    network,
    new,
    plugins,
    reduce,
    simulate,
    terminal,
)
from metrokit.errors import MetrokitError, MetrokitWarning
from metrokit.host.job import VERSION

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _command in (
    budget.budget,
    calibrate.calibrate,
    compare.compare,
    link.link,
    gnss.gnss,
    network.network,
    health.health,
    history.history,
    apply.apply,
    convert.convert,
    acquire.acquire,
    reduce.reduce,
    emulate.emulate,
    simulate.simulate,
    new.new,
    plugins.plugins,
):
    app.command()(_command)


def _version(asked: bool) -> None:
    if asked:
        print(f"metrokit {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Uncertainty budgets, and the calibration of time links."""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line, and give its exit status: 0, or 2 for bad input."""
    token = progress.display.set(terminal.progress_bar if sys.stderr.isatty() else None)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", MetrokitWarning)
            warnings.showwarning = lambda message, *_: terminal.say("warning", message)
            app(args=arguments, prog_name="metrokit")
    except SystemExit as stop:
        return stop.code if isinstance(stop.code, int) else 0
    except MetrokitError as error:
        terminal.say("error", error)
        return 2
    except MemoryError:
        terminal.say("error", "out of memory. Give fewer files or trials at a time.")
        return 2
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains again at exit
    finally:
        progress.display.reset(token)
    return 0
