"""Coverage factors (JCGM 100 annex G)."""

import math
from statistics import NormalDist

from metrokit.core import student
from metrokit.errors import MetrokitError


def check_probability(p: float) -> float:
    if not 0 < p < 1:
        example = f"{p / 100:g}" if 1 < p < 100 else "0.95"
        raise MetrokitError(f"p = {p:g} is not a probability between 0 and 1. Write p = {example}.")
    if p < 0.01:
        raise MetrokitError(f"p = {p:g} would cover almost nothing. Write p = 0.95.")
    return p


def coverage_factor(p: float, dof: float) -> float:
    """Student's t for the two-sided probability p, with dof truncated to an integer (G.4.1, note 1)."""
    tail = (1 - check_probability(p)) / 2
    if dof > 1e15:
        return -NormalDist().inv_cdf(tail)
    if tail >= 1e-4:
        return student.quantile(tail, _whole(dof))
    from scipy.special import stdtrit

    return -float(stdtrit(_whole(dof), tail))


def probability_below(x: float, dof: float) -> float:
    """The distribution function of Student's t, with dof truncated as for k."""
    if dof > 1e15:
        return math.erfc(-x / math.sqrt(2)) / 2
    from scipy.special import stdtr

    return float(stdtr(_whole(dof), x))


def _whole(dof: float) -> int:
    # Rounding must not turn the 4 of five readings into 3.
    return max(1, math.floor(dof * (1 + 1e-9)))
