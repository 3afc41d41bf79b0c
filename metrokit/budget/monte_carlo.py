"""The propagation of distributions (JCGM 101), and the validation of first order (its clause 8)."""

import itertools
import math
import secrets
from collections.abc import Iterator, Mapping

import attrs
import numpy as np

from metrokit import limits
from metrokit.budget.result import Histogram, MonteCarlo, Output, Sampling
from metrokit.budget.samples import Intervals, bin_counts, count_within, finite_part, moments
from metrokit.budget.tape import Tape
from metrokit.budget.trials import Trials
from metrokit.core.coverage import probability_below
from metrokit.core.inputs import Floats
from metrokit.core.rounding import last_place
from metrokit.errors import MetrokitError, listed
from metrokit.progress import track

_BINS = 80
_LEAST_BATCHES = 10


@attrs.frozen
class Simulation:
    outputs: Mapping[str, Output]
    correlations: Mapping[tuple[str, str], float]
    warnings: list[str]


def simulate(
    tape: Tape, slots: Mapping[str, int], outputs: Mapping[str, Output], sampling: Sampling
) -> Simulation:
    seed = secrets.randbelow(2**32) if sampling.seed is None else sampling.seed
    if not (0 <= seed < 2**63) or (sampling.threads is not None and not 1 <= sampling.threads <= 1024):
        raise MetrokitError(
            "the seed must be from 0 to 2**63 - 1, and the threads from 1 to 1024. Correct them."
        )
    run = Trials(tape, [slots[name] for name in outputs], seed, sampling.threads)
    probabilities = [x.p or 2 * probability_below(x.k, x.quantity.dof) - 1 for x in outputs.values()]
    least = math.ceil(100 / max(1 - max(probabilities), 1e-12))
    warnings = list(run.warnings)
    if heavy := [x.name for x in run.inputs if x.distribution == "t" and x.dof <= 2]:
        warnings.append(
            f"{listed(heavy)}: a t distribution with 2 degrees of freedom or fewer has no variance, so the "
            "Monte Carlo u does not settle; its intervals do. Take at least four readings."
        )
    if sampling.trials is None:
        samples, settled = _adaptive(run, probabilities, max(least, 10_000), sampling.digits, bool(heavy))
        if not settled:
            warnings.append(
                f"Monte Carlo had not settled after {samples.shape[1]} trials. Use fewer --digits, or more --trials."
            )
    else:
        samples = _fixed(run, len(outputs), sampling.trials, math.ceil(least / 100))
        if sampling.trials < least:
            warnings.append(
                f"{sampling.trials} trials are too few for a reliable interval. Use at least {least}."
            )
    correlations = dict(zip(itertools.combinations(outputs, 2), _correlations(samples), strict=True))
    results = {}
    for (name, output), row, p in zip(outputs.items(), samples, probabilities, strict=True):
        summary = _summarise(name, output, row, p, seed, sampling.digits)
        results[name] = attrs.evolve(
            output, monte_carlo=attrs.evolve(summary, adaptive=sampling.trials is None)
        )
        if _is_too_fine(output):
            warnings.append(
                f"{name}: u is near the resolution of a float at this value, so Monte Carlo is unreliable and "
                "validates nothing. Model the deviation from a nominal value instead."
            )
        if summary.invalid:
            warnings.append(
                f"{name}: {summary.invalid} of {summary.trials} trials gave NaN or infinity, and are left out. "
                "The inputs' distributions reach where the model is not defined."
            )
    return Simulation(results, correlations, warnings)


def _is_too_fine(output: Output) -> bool:
    return 0 < output.quantity.u < 20 * math.ulp(output.quantity.value)


def _fixed(run: Trials, outputs: int, trials: int, least: int) -> Floats:
    most = limits.SAMPLES // outputs
    if not least < trials <= most:
        raise MetrokitError(
            f"{trials} trials are outside the limits for this budget. Choose from {least + 1} to {most}."
        )
    samples = np.empty((outputs, trials))
    blocks = range(-(-trials // run.block_size))
    for _ in track(run.fill(samples, blocks), "Monte Carlo", len(blocks)):
        pass
    return samples


def _adaptive(
    run: Trials, probabilities: list[float], batch: int, digits: int, heavy: bool
) -> tuple[Floats, bool]:
    """7.9.4, to a fifth of the numerical tolerance, as validation asks (8.2)."""
    most = limits.ADAPTIVE_SAMPLES // len(probabilities) // run.block_size
    if most * run.block_size < _LEAST_BATCHES * batch:
        raise MetrokitError(
            "the adaptive procedure would need too many trials at this coverage. Give --trials."
        )
    samples = np.empty((len(probabilities), most * run.block_size))  # pages take memory only once written
    figures: list[list[tuple[float, ...]]] = [[] for _ in probabilities]
    done, settled = 0, False

    def rounds() -> Iterator[None]:
        nonlocal done, settled
        while done < most and not settled:
            upto = min(most, max(-(-_LEAST_BATCHES * batch // run.block_size), done + done // 4 + 1))
            yield from run.fill(samples, range(done, upto))
            done = upto
            for row, found, p in zip(samples, figures, probabilities, strict=True):
                starts = range(len(found) * batch, done * run.block_size - batch + 1, batch)
                found += [_batch_figures(row[start : start + batch], p) for start in starts]
            settled = all(_is_stable(np.array(found), digits, heavy) for found in figures)

    for _ in track(rounds(), "Monte Carlo", None):
        pass
    return samples[:, : done * run.block_size], settled


def _batch_figures(batch: Floats, p: float) -> tuple[float, ...]:
    valid = finite_part(batch.copy())
    return (*moments(valid), *Intervals(valid, p).symmetric) if len(valid) > 1 else (0.0,) * 4


def _is_stable(figures: Floats, digits: int, heavy: bool) -> bool:
    with np.errstate(all="ignore"):
        # Without a variance there is no u to judge by, and the interval takes its place.
        u = np.median(figures[:, 3] - figures[:, 2]) if heavy else np.sqrt(np.mean(figures[:, 1] ** 2))
        scatter = (figures - figures[0]).std(axis=0, ddof=1)[2 * heavy :] / math.sqrt(len(figures))
    return not 0 < u < math.inf or bool((2 * scatter <= _tolerance(u, digits) / 5).all())


def _tolerance(u: float, digits: int) -> float:
    """7.9.2: half a unit in the last meaningful digit of u."""
    return 0.5 * 10.0 ** last_place(u, digits) if u else 0.0


def _correlations(samples: Floats) -> list[float]:
    """Over the trials in which every output is a number; 0 where one does not vary."""
    n = len(samples)
    if n == 1:
        return []
    count, sums, products, centre = 0, np.zeros(n), np.zeros((n, n)), None
    with np.errstate(all="ignore"):
        for start in range(0, samples.shape[1], 2**14):
            piece = samples[:, start : start + 2**14]
            piece = piece[:, np.isfinite(piece).all(axis=0)]
            if piece.size:
                centre = piece[:, :1] if centre is None else centre
                piece = piece - centre
                count, sums, products = (
                    count + piece.shape[1],
                    sums + piece.sum(axis=1),
                    products + piece @ piece.T,
                )
        covariance = products - np.outer(sums, sums) / max(count, 1)
        sizes = np.sqrt(np.diag(covariance))
        r = np.nan_to_num(covariance / np.outer(sizes, sizes), posinf=0, neginf=0)
    return np.clip(r[np.triu_indices(n, 1)], -1, 1).tolist()


def _summarise(name: str, output: Output, samples: Floats, p: float, seed: int, digits: int) -> MonteCarlo:
    valid = finite_part(samples)
    value, u = moments(valid) if len(valid) > 1 else (math.nan, math.nan)
    if not math.isfinite(u):
        raise MetrokitError(
            f"the trials give no usable numbers for {name}. Check its model and the inputs' ranges."
        )
    intervals = Intervals(valid, p)
    y, (low, high) = output.quantity, intervals.symmetric
    tolerance = _tolerance(y.u or u, digits)
    differences = abs(y.value - output.U - low), abs(y.value + output.U - high)
    margin = (high - low) / 2
    least, greatest = intervals.extremes
    span = max(low - margin, least), min(high + margin, greatest)
    limit = output.conformity
    return MonteCarlo(
        value=value,
        u=u,
        p=p,
        symmetric=(low, high),
        shortest=intervals.shortest,
        trials=len(samples),
        invalid=len(samples) - len(valid),
        seed=seed,
        validated=(max(differences) <= tolerance or not (y.u or u)) and not _is_too_fine(output),
        tolerance=tolerance,
        differences=differences,
        conformity=count_within(valid, *limit.bounds) / len(valid) if limit else None,
        histogram=Histogram(*span, bin_counts(valid, *span, _BINS)),
    )
