"""Student's t for whole degrees of freedom.

scipy has these, but importing it would add a third to the time of a short run. The tests compare the two.
"""

import math
from statistics import NormalDist

_SERIES_UP_TO = 2000


def upper_tail(t: float, dof: int) -> float:
    """P(T > t) for t >= 0, to about 1e-15 absolute, by the finite sums of Abramowitz and Stegun 26.7.3 and 26.7.4."""
    angle, odd = math.atan(t / math.sqrt(dof)), dof % 2
    cosine = math.cos(angle)
    terms = [cosine if odd else 1.0] if dof > 1 else []
    for k in range(2 + odd, dof, 2):
        terms.append(terms[-1] * cosine * cosine * (k - 1) / k)
    inside = math.sin(angle) * math.fsum(terms)
    return (1 - (2 / math.pi * (angle + inside) if odd else inside)) / 2


def quantile(tail: float, dof: int) -> float:
    """The t with the probability `tail` above it, for 1e-4 <= tail <= 0.5."""
    z = -NormalDist().inv_cdf(tail)
    if dof > _SERIES_UP_TO:  # the expansion 26.7.5
        g = (
            (z**3 + z) / 4,
            (5 * z**5 + 16 * z**3 + 3 * z) / 96,
            (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384,
        )
        return z + sum(term / float(dof) ** (i + 1) for i, term in enumerate(g))
    peak = math.exp(math.lgamma((dof + 1) / 2) - math.lgamma(dof / 2)) / math.sqrt(dof * math.pi)
    t = z  # always too small; the tail is convex, so Newton's steps rise to the root
    for _ in range(100):
        step = (upper_tail(t, dof) - tail) / (peak * (1 + t * t / dof) ** (-(dof + 1) / 2))
        t += step
        if step <= 1e-11 * t:
            break
    return t
