"""metrokit calibrate"""

from pathlib import Path
from typing import Annotated

import typer

from metrokit.cli import common
from metrokit.host import campaigns


def calibrate(
    campaign: Annotated[Path, typer.Argument(help="The campaign's TOML file.")],
    method: Annotated[str | None, typer.Option(help="A method other than the campaign's own.")] = None,
    settings: common.Settings = None,
    monte_carlo: common.MonteCarlo = False,
    trials: common.Trials = None,
    seed: common.Seed = None,
    threads: common.Threads = None,
    digits: common.Digits = 2,
    cal_id: common.CalId = None,
    format: common.Format = None,
    output: common.Output = None,
) -> None:
    """Calibrate the links of a campaign."""
    result = campaigns.calibrate(
        campaign,
        method=method,
        facts=common.assignments("--set", settings),
        monte_carlo=common.sampling(monte_carlo, trials, seed, threads, digits),
    )
    common.deliver(result, output, format, digits, cal_id)
