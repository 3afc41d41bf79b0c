"""Averaging the difference of two links that ran in parallel."""

import math
from typing import Any

import attrs
import numpy as np

from metrokit import MetrokitError, Table
from metrokit.timetransfer import Average, Campaign, LinkSeries, interpolate, read_date
from metrokit_methods.common_clock import ns

Window = tuple[float, float]


class NoOverlapError(MetrokitError):
    """Two series have fewer than two epochs in common."""


def combined(campaign: Campaign, title: str, base: LinkSeries, other: LinkSeries, sign: int) -> LinkSeries:
    """`base` plus `sign` times `other`, which is interpolated to the epochs of `base`."""
    values = base.value_ns + sign * interpolate(other.mjd, other.value_ns, base.mjd, campaign.max_gap_days)
    covered = ~np.isnan(values)
    if covered.sum() < 2:
        raise NoOverlapError(
            f"{title}: the series do not overlap. {_span(base)}; {_span(other)}. Give data for the same days; "
            f"interpolation crosses no gap over max_gap ({campaign.max_gap_days * 24:g} h)."
        )
    if not covered.all():
        campaign.warn(
            f"{title}: left out {int((~covered).sum())} of {len(base)} epochs, which {other.a} - {other.b} "
            f"({other.technique}) does not cover."
        )
    return attrs.evolve(base, value_ns=values).select(covered)


def _span(series: LinkSeries) -> str:
    extent = (
        f"runs from MJD {series.mjd[0]:.2f} to {series.mjd[-1]:.2f}" if len(series) else "has no epoch then"
    )
    return f"{series.a} - {series.b} ({series.technique}) {extent}"


def scatter_facts(average: Average) -> dict[str, Any]:
    return {"sd": ns(average.sd_ns), "n": average.n}


def around(campaign: Campaign, series: LinkSeries) -> Window:
    """The period in which another link can bear on this series."""
    return series.mjd[0] - campaign.max_gap_days, series.mjd[-1] + campaign.max_gap_days


def read_window(table: Table) -> Window:
    start = read_date(table, "start") if "start" in table else -math.inf
    end = read_date(table, "end") if "end" in table else math.inf
    if end <= start:
        raise table.error("end", "`end` is not after `start`. Check the dates.")
    return start, end


def read_link(table: Table) -> tuple[str, str]:
    ends = [name.upper() for name in table.texts("link")]
    if len(set(ends)) != 2 or len(ends) != 2:
        raise table.error("link", 'name two different stations, as in link = ["PTB05", "OP01"].')
    return ends[0], ends[1]
