"""Declaring elementary inputs from Python."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from metrokit.core import type_a
from metrokit.core.conversion import step_factor
from metrokit.core.distributions import spread
from metrokit.core.inputs import Input, new_identity
from metrokit.core.matrix import join
from metrokit.core.quantity import Quantity, elementary, finite, parse_quantity
from metrokit.core.symbols import symbol
from metrokit.core.units import Unit, parse_unit
from metrokit.errors import MetrokitError

_NONE = (None,) * 8

Size = float | str | Quantity


def size_in(size: Size, unit: Unit, value: float) -> float:
    """A width or an uncertainty as a number in `unit`. A ratio such as "0.1 %" is of the value's magnitude."""
    if isinstance(size, str):
        size = parse_quantity(size)
        if not size.unit:
            return size.value
    if not isinstance(size, Quantity):
        return finite(size, "an uncertainty")
    if not _is_relative(size, unit):
        return size.value * step_factor(size._unit, unit)
    if not value and size.value:
        raise MetrokitError(
            f"{size} of a value of 0 is no uncertainty at all. Give the value, or an absolute size."
        )
    return size.value * size._unit.factor * abs(value)


def _is_relative(size: Quantity, unit: Unit) -> bool:
    given = size._unit
    if not _is_ratio(given):
        return False
    if not _is_ratio(unit):
        return True
    if given.factor == 0.01 > unit.factor:
        return True
    if given.factor == unit.factor == 0.01:
        raise MetrokitError(
            f"{size} on a value in {unit.label} could be absolute or relative. Write the number alone for the "
            'first, or a rule such as "0.01 * abs(value)" for the second.'
        )
    return False


def _is_ratio(unit: Unit) -> bool:
    """As % or uV/V are, and an angle is not."""
    symbols = [symbol(name) for name, _ in unit.powers]
    return bool(symbols) and not unit.dimension and all(x.is_ratio or x.dimension for x in symbols)


def measured(
    value: float,
    unit: str = "",
    *,
    u: Size | None = None,
    dof: float | None = None,
    name: str = "",
    distribution: str | None = None,
    half_width: Size | None = None,
    expanded: Size | None = None,
    k: float | None = None,
    p: float | None = None,
    scale: Size | None = None,
    beta: float | None = None,
    d: Size | None = None,
    description: str = "",
) -> Quantity:
    """A new elementary input. The keywords are those of a budget's input; with none of them it is exact."""
    parsed, value = parse_unit(unit), finite(value)
    identity = new_identity()
    others = distribution, half_width, expanded, k, p, scale, beta, d
    if type(u) is float and 0 <= u < math.inf and others == _NONE and (dof is None or dof > 0):
        # By far the usual case.
        size: tuple[float, float, str, float | None] = u, float(dof or math.inf), "normal", None
    else:
        given = {"u": u, "expanded": expanded, "half_width": half_width, "d": d, "scale": scale}
        figures = {key: size_in(figure, parsed, value) for key, figure in given.items() if figure is not None}
        numbers = {"k": k, "p": p, "beta": beta, "dof": None if dof == math.inf else dof}
        size = spread(
            distribution,
            value,
            figures | {key: finite(x, key) for key, x in numbers.items() if x is not None},
        )
    return elementary(Input(identity, name or unnamed(identity), value, parsed, *size, "B", "", description))


def unnamed(identity: str) -> str:
    return f"input_{identity[20:24]}{identity[24:].lstrip('0')}"


def observed(
    values: Iterable[float],
    unit: str = "",
    *,
    name: str = "",
    pooled_sd: Size | None = None,
    dof: float | None = None,
    description: str = "",
) -> Quantity:
    """The mean of readings, with u = s/sqrt(n) and n - 1 degrees of freedom, or u = pooled_sd/sqrt(n)."""
    parsed, readings = parse_unit(unit), type_a.as_readings(values)
    if pooled_sd is None and dof is not None:
        raise MetrokitError("the readings give the degrees of freedom. Give dof only with pooled_sd.")
    sd = None if pooled_sd is None else size_in(pooled_sd, parsed, type_a.mean_of(readings, 0.0)[0])
    mean, figures = type_a.mean_of(readings, sd, math.inf if dof is None else dof)
    identity = new_identity()
    name = name or unnamed(identity)
    return elementary(Input(identity, name, mean, parsed, *figures, type="A", description=description))


def correlated(inputs: Sequence[Quantity], matrix: Any) -> list[Quantity]:
    """New inputs with the figures of `inputs` and this correlation matrix. For two, `matrix` may be r."""
    sources = [_sole_input(x)._replace(id=new_identity()) for x in inputs]
    if isinstance(matrix, int | float) and len(sources) == 2:
        matrix = [[1, matrix], [matrix, 1]]
    return [elementary(x) for x in join(sources, matrix)]


def ensemble(readings: Mapping[str, tuple[Iterable[float], str]]) -> dict[str, Quantity]:
    """The means of readings taken together, given as `{name: (values, unit)}`.

    Their covariance comes from the readings, and any function of them keeps n - 1 degrees of freedom.
    """
    columns = {name: type_a.as_readings(values) for name, (values, _) in readings.items()}
    if not columns:
        return {}
    shared = new_identity()
    sources = [
        _sole_input(observed(column, readings[name][1], name=name))._replace(ensemble=shared)
        for name, column in columns.items()
    ]
    matrix = type_a.correlation_of(list(columns.values()), list(columns))
    return {x.name: elementary(x) for x in join(sources, matrix)}


def _sole_input(x: Quantity) -> Input:
    terms = list(x._terms.values())
    if len(terms) != 1 or terms[0][1] != 1 or terms[0][0].value != x.value or terms[0][0].block:
        raise MetrokitError(
            f"{x} is a result, or is correlated already. Pass inputs straight from measured() or observed(), "
            "and declare all their correlations in one matrix."
        )
    return terms[0][0]
