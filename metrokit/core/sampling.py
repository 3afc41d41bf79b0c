"""Random draws from the inputs' distributions (JCGM 101 6.4), singly and jointly."""

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.random import Generator

from metrokit.core.inputs import Floats, Input
from metrokit.core.matrix import correlation_matrix, square_root


def _half_width(x: Input) -> float:
    shape = x.shape or 0.0
    variance = {
        "rectangular": 1 / 3,
        "triangular": 1 / 6,
        "arcsine": 1 / 2,
        "trapezoid": (1 + shape**2) / 6,
        "curvilinear_trapezoid": 1 / 3 + shape**2 / 9,
    }
    return x.u / math.sqrt(variance[x.distribution])


def draw(x: Input, rng: Generator, n: int) -> Floats:
    """Deviations of an independent input from its estimate."""
    shape = x.shape or 0.0
    match x.distribution:
        case "t" if x.dof < math.inf:
            return x.u * rng.standard_t(x.dof, n)
        case "rectangular":
            return rng.uniform(-_half_width(x), _half_width(x), n)
        case "triangular" | "trapezoid":
            return _half_width(x) * ((1 + shape) * rng.random(n) + (1 - shape) * rng.random(n) - 1)
        case "arcsine":
            return _half_width(x) * np.cos(np.pi * rng.random(n))
        case "curvilinear_trapezoid":
            return _half_width(x) * rng.uniform(1 - shape, 1 + shape, n) * rng.uniform(-1, 1, n)
    return _from_normal(x, rng.standard_normal(n))


def _is_normal(x: Input) -> bool:
    return x.distribution in ("normal", "exact") or (x.distribution == "t" and x.dof == math.inf)


def _from_normal(x: Input, z: Floats) -> Floats:
    """The deviations that have the same probabilities as the standard normal values z."""
    if _is_normal(x):
        return x.u * z
    if x.distribution == "lognormal":
        variance = math.log1p((x.u / x.value) ** 2)
        return x.value * np.expm1(math.sqrt(variance) * z - variance / 2)
    from scipy.special import ndtr, stdtrit

    tail = ndtr(-np.abs(z))
    if x.distribution == "t":
        return -x.u * np.sign(z) * stdtrit(x.dof, tail)
    return _half_width(x) * np.sign(z) * _bounded_quantile(x.distribution, x.shape or 0.0, tail)


def _bounded_quantile(distribution: str, shape: float, tail: Floats) -> Floats:
    """In half-widths, the point that has the probability `tail` beyond it."""
    if distribution == "arcsine":
        return np.cos(np.pi * tail)
    if distribution in ("triangular", "trapezoid"):
        on_slope = tail < (1 - shape) / (2 * (1 + shape))
        return np.where(on_slope, 1 - np.sqrt(2 * tail * (1 - shape**2)), (0.5 - tail) * (1 + shape))
    if shape < 1e-6:
        return 1 - 2 * tail
    # The curvilinear trapezoid is a rectangle whose half-width w is itself rectangular on 1 -+ shape.
    x = np.linspace(1 + shape, 0, 8193)
    least = np.maximum(x, max(1 - shape, 1e-300))
    return np.interp(tail, (1 + shape - least - x * np.log((1 + shape) / least)) / (4 * shape), x)


def joint_sampler(inputs: Sequence[Input]) -> tuple[Callable[[Generator, int], Floats], list[str]]:
    """Draws for the inputs of one block, a row each: a Gaussian copula, and a multivariate t for an ensemble.

    Also a warning, if that cannot give the stated correlations.
    """
    root, doubts = _copula(inputs)

    def sample(rng: Generator, n: int) -> Floats:
        rows: Floats = root @ rng.standard_normal((root.shape[1], n))
        scales: dict[str, Floats] = {}
        for row, x in zip(rows, inputs, strict=True):
            if x.ensemble and x.dof < math.inf:
                if x.ensemble not in scales:
                    scales[x.ensemble] = np.sqrt(x.dof / rng.chisquare(x.dof, n))
                row *= x.u * scales[x.ensemble]
            else:
                row[:] = _from_normal(x, row)
        return rows

    return sample, doubts


def _copula(inputs: Sequence[Input]) -> tuple[Floats, list[str]]:
    """A root of the normal correlations under which the inputs themselves have the stated ones, or come nearest.

    With each input expanded in Hermite polynomials of its normal variable, r = sum of a_k b_k rho**k.
    """
    stated = correlation_matrix(inputs)
    plain = [_is_normal(x) or bool(x.ensemble) or (x.distribution == "t" and x.dof <= 4) for x in inputs]
    if all(plain):
        return square_root(stated), []
    nodes, basis = _hermite()
    series = np.array(
        [basis @ (nodes if p else _from_normal(x, nodes) / x.u) for x, p in zip(inputs, plain, strict=True)]
    )
    series /= np.linalg.norm(series, axis=1, keepdims=True)
    i, j = np.nonzero(np.triu(stated, 1))
    terms = np.vstack([np.zeros(len(i)), (series[i] * series[j]).T])
    low, high = -np.ones(len(i)), np.ones(len(i))
    for _ in range(55):
        middle = (low + high) / 2
        under = np.polynomial.polynomial.polyval(middle, terms, tensor=False) < stated[i, j]
        low, high = np.where(under, middle, low), np.where(under, high, middle)
    result = stated.copy()
    result[i, j] = result[j, i] = np.where(np.abs(stated[i, j]) == 1, stated[i, j], low)
    root = square_root(result)
    reached = np.polynomial.polynomial.polyval((root @ root.T)[i, j], terms, tensor=False)
    return root, [
        f"Monte Carlo gives {inputs[a].name} and {inputs[b].name} the correlation {r:.3f}, not {stated[a, b]:g}: "
        "a Gaussian copula comes no nearer with their distributions."
        for a, b, r in zip(i.tolist(), j.tolist(), reached, strict=True)
        if abs(r - stated[a, b]) > 0.01
    ]


@functools.cache
def _hermite() -> tuple[Floats, Floats]:
    """Quadrature nodes, and the matrix from a function's values there to its coefficients of order 1 to 20."""
    nodes = np.linspace(-8, 8, 801)
    weights = np.exp(-(nodes**2) / 2)
    norms = np.sqrt([float(math.factorial(k)) for k in range(21)])
    return nodes, (np.polynomial.hermite_e.hermevander(nodes, 20) / norms).T[1:] * weights / weights.sum()
