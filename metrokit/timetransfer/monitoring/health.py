"""A link's health (sections 5 and 6): daily means, the diurnal, temperature, steps and stability."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from metrokit.budget.provenance import Provenance
from metrokit.core.inputs import Floats
from metrokit.errors import MetrokitError
from metrokit.files.records import as_columns, to_data
from metrokit.timetransfer.averaging import OUTLIER_SIGMAS, robust_sd
from metrokit.timetransfer.epochs import interpolate
from metrokit.timetransfer.linkseries import LinkSeries
from metrokit.timetransfer.monitoring.stability import Stability, stability

_MOST_STEPS = 20


@attrs.frozen
class Day:
    mjd: int
    mean_ns: float
    sd_ns: float | None
    n: int
    diurnal_ns: float | None  # that day's amplitude


@attrs.frozen
class Diurnal:
    """Half the peak-to-peak of the 24 h sinusoid."""

    amplitude_ns: float
    u_ns: float
    peak_hour_utc: float


@attrs.frozen
class Dependence:
    """On one temperature. `points` are it and the link's departures from their daily means."""

    slope_ns_per_k: float
    u_ns_per_k: float
    points: tuple[tuple[float, float], ...] = attrs.field(repr=False)


@attrs.frozen
class Step:
    mjd: float  # the first epoch after it
    size_ns: float
    u_ns: float


@attrs.frozen(kw_only=True, eq=False)
class Health:
    """`series` is without its spikes; `stability` alone is from every point."""

    series: LinkSeries
    days: tuple[Day, ...] = attrs.field(repr=False)
    diurnal: Diurnal | None
    temperature: Mapping[str, Dependence]
    steps: tuple[Step, ...]
    stability: Stability = attrs.field(repr=False)
    warnings: tuple[str, ...] = ()
    provenance: Provenance = attrs.field(default=Provenance(), repr=False)

    def columns(self) -> dict[str, NDArray[Any]]:
        """A row for each finding, told apart by `kind`."""
        kinds: dict[str, Sequence[Any]] = {
            "day": self.days,
            "step": self.steps,
            "diurnal": [self.diurnal] if self.diurnal else [],
        }
        rows = [{"kind": kind, **attrs.asdict(x)} for kind, found in kinds.items() for x in found]
        rows += [{"kind": "stability", **attrs.asdict(x)} for x in self.stability.deviations]
        rows += [
            {"kind": name, "slope_ns_per_k": x.slope_ns_per_k, "u_ns_per_k": x.u_ns_per_k}
            for name, x in self.temperature.items()
        ]
        return as_columns(rows)

    def to_dict(self) -> dict[str, Any]:
        return to_data({"format": 1, **attrs.asdict(self, recurse=False), "series": self.series.to_dict()})


def double_difference(first: LinkSeries, second: LinkSeries) -> LinkSeries:
    """The first technique less the second, at the epochs of the sparser one."""
    ends = [
        [{x.a, (x.labs or "  ")[0]} - {" ", ""}, {x.b, (x.labs or "  ")[1]} - {" ", ""}]
        for x in (first, second)
    ]
    same, swapped = (all(map(set.intersection, ends[0], other)) for other in (ends[1], ends[1][::-1]))
    warnings = [*first.warnings, *second.warnings]
    if not (same or swapped):
        warnings.append(
            f"The series are named {first.a} - {first.b} and {second.a} - {second.b}, and are taken "
            "to run the same way."
        )
    sign = -1 if swapped and not same else 1
    sparser = max((first, second), key=lambda x: np.median(np.diff(x.mjd)) if len(x) > 1 else math.inf)
    mjd = sparser.mjd
    values = interpolate(first.mjd, first.value_ns, mjd) - sign * interpolate(
        second.mjd, second.value_ns, mjd
    )
    covered = ~np.isnan(values)
    if not covered.any():
        raise MetrokitError("the two series do not overlap. Give series for the same days.")
    if not covered.all():
        warnings.append(
            f"Left out {int((~covered).sum())} of {len(mjd)} epochs, which the other series does not cover."
        )
    return attrs.evolve(
        first,
        technique=f"{first.technique} less {second.technique}",
        mjd=mjd,
        value_ns=values,
        extra={
            name: interpolate(x.mjd, column, mjd)
            for x in (second, first)
            for name, column in x.extra.items()
            if name.startswith("tmp")
        },
        left_out={} if covered.all() else {"not covered by both": int((~covered).sum())},
        warnings=tuple(warnings),
    ).select(covered)


def examine(series: LinkSeries) -> Health:
    deviations = stability(series.mjd, series.value_ns)
    series = series.without_spikes()
    t = series.mjd
    steps, level = _steps(t, series.value_ns)
    days, starts, counts = np.unique(np.floor(t), return_index=True, return_counts=True)

    def within_days(column: Floats) -> Floats:
        return column - np.repeat(np.add.reduceat(column, starts) / counts, counts)

    waves = [np.cos(2 * np.pi * t), np.sin(2 * np.pi * t)]
    fit = (
        _regression(within_days(level), [within_days(x) for x in (*waves, t - t[0])], len(days))
        if t[-1] - t[0] >= 1.5
        else None
    )
    diurnal = None
    if fit:
        (c, s, rate), (uc, us, _) = fit
        diurnal = Diurnal(
            math.hypot(c, s), math.hypot(uc, us) / 2**0.5, math.atan2(s, c) / (2 * math.pi) % 1 * 24
        )
        level = level - rate * (t - t[0])
    temperatures = {
        name: _dependence(t, level, column) for name, column in series.extra.items() if name.startswith("tmp")
    }
    return Health(
        series=series,
        days=tuple(
            _day(int(day), *(x[start : start + n] for x in (t, series.value_ns, level)))
            for day, start, n in zip(days, starts, counts, strict=True)
        ),
        diurnal=diurnal,
        temperature={name: found for name, found in temperatures.items() if found},
        steps=steps,
        stability=deviations,
        warnings=series.warnings,
    )


def _regression(y: Floats, columns: list[Floats], removed: int) -> tuple[list[float], list[float]] | None:
    """Least-squares coefficients and their uncertainties for white residuals; None if they are not determined."""
    design = np.column_stack(columns)
    freedom = len(y) - len(columns) - removed
    sizes = np.linalg.norm(design, axis=0)
    if freedom < 1 or sizes.min() < 1e-6 or np.linalg.cond(design / sizes) > 100:
        return None
    inverse = np.linalg.inv(design.T @ design)
    coefficients = inverse @ (design.T @ y)
    variance = np.sum((y - design @ coefficients) ** 2) / freedom
    return coefficients.tolist(), np.sqrt(variance * np.diag(inverse)).tolist()


def _day(mjd: int, t: Floats, values: Floats, level: Floats) -> Day:
    whole = len(t) >= 8 and t[-1] - t[0] > 0.75
    fit = (
        _regression(level, [np.cos(2 * np.pi * t), np.sin(2 * np.pi * t), np.ones(len(t))], 0)
        if whole
        else None
    )
    sd = float(values.std(ddof=1)) if len(t) > 1 else None
    return Day(mjd, float(values.mean()), sd, len(t), math.hypot(*fit[0][:2]) if fit else None)


def _dependence(t: Floats, level: Floats, temperature: Floats) -> Dependence | None:
    """Within days, so that the clocks' slow wander does not pass for the seasons' effect."""
    known = ~np.isnan(temperature)
    t, level, temperature = t[known], level[known], temperature[known]
    _, day, counts = np.unique(np.floor(t), return_inverse=True, return_counts=True)
    y, *columns = (x - (np.bincount(day, x) / counts)[day] for x in (level, temperature, t - t[:1]))
    fit = _regression(y, columns, len(counts)) if len(t) > 3 else None
    return (
        Dependence(fit[0][0], fit[1][0], tuple(zip(temperature.tolist(), y.tolist(), strict=True)))
        if fit
        else None
    )


def _steps(t: Floats, values: Floats) -> tuple[tuple[Step, ...], Floats]:
    """Where the next day's mean differs from the last's far more than usual; and the values less those steps."""
    width = min(max(round(1 / max(float(np.median(np.diff(t))), 1e-9)), 5), len(t) // 6)
    if width < 3 or (t[width:] <= t[:-width]).any():
        return (), values
    rate = np.median((values[width:] - values[:-width]) / (t[width:] - t[:-width]))
    level, steps = values - values[0] - rate * (t - t[0]), []
    white = robust_sd(np.diff(level)) / math.sqrt(width)
    for _ in range(_MOST_STEPS):
        sums = np.concatenate([[0.0], np.cumsum(level)])
        jumps = (sums[2 * width :] - 2 * sums[width:-width] + sums[: -2 * width]) / width
        jumps -= np.median(jumps)
        at, usual = int(np.abs(jumps).argmax()), max(robust_sd(jumps), white)
        if abs(jumps[at]) <= OUTLIER_SIGMAS * usual:
            break
        steps.append(Step(float(t[at + width]), float(jumps[at]), usual))
        level[at + width :] -= jumps[at]
    return tuple(sorted(steps, key=lambda step: step.mjd)), level + rate * (t - t[0])
