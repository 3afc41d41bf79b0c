"""For each sort of operation: how its operands must be converted, and the unit of its result."""

import functools
import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

from metrokit.core.conversion import SAME, Affine, conversion, step_factor, step_unit, tidy, zero_shift
from metrokit.core.symbols import TEMPERATURE, symbol
from metrokit.core.units import ONE, Kind, Unit, from_powers, parse_unit, variant
from metrokit.errors import UnitError


class Plan(NamedTuple):
    operands: tuple[Affine, ...]
    unit: Unit


UnitRule = Callable[[Sequence[Unit], Sequence[float]], Plan]


def _on_scale(unit: Unit, zeros: float) -> Unit:
    if math.isclose(zeros, round(zeros), abs_tol=1e-9):
        zeros = float(round(zeros))
    return variant(unit.text, zeros, "plain") if zeros else step_unit(unit)


def _require_no_scale(unit: Unit) -> None:
    if unit.scale:
        remedy = (
            f"Write (t - 0[{unit.text}]) for its distance from that zero, or kelvin(t) for the thermodynamic "
            "temperature (in Python, t.to('K')). A correction belongs in 'K'."
            if unit.dimension == TEMPERATURE
            else f"Subtract 0[{unit.text}] to get decibels, or convert it to '{unit.scale.reference}' first."
        )
        raise UnitError(
            f"a product or power of {unit.label} is ambiguous, as its zero is a convention. {remedy}"
        )


@functools.lru_cache(maxsize=4096)
def _sum(a: Unit, b: Unit, sign: int) -> Plan:
    b_to_a = Affine(step_factor(b, a))
    if a.scale and b.scale:
        shifted = Affine(b_to_a.factor, b.zeros * zero_shift(b, a))
        return Plan((SAME, shifted), _on_scale(a, a.zeros + sign * b.zeros))
    if a.scale:
        return Plan((SAME, b_to_a), a)
    if b.scale:
        if sign < 0 and a.dimension == TEMPERATURE and a.kind == "plain":
            return Plan((SAME, conversion(b, a)[0]), variant(a.text, 0.0, "interval"))
        return Plan((Affine(step_factor(a, b)), SAME), _on_scale(b, sign * b.zeros))
    kind: Kind = a.kind if a.kind == b.kind else "mixed"
    return Plan((SAME, b_to_a), a if kind == a.kind else variant(a.text, 0.0, kind))


def add(units: Sequence[Unit], values: Sequence[float]) -> Plan:
    return _sum(units[0], units[1], 1)


def subtract(units: Sequence[Unit], values: Sequence[float]) -> Plan:
    return _sum(units[0], units[1], -1)


@functools.lru_cache(maxsize=4096)
def product(a: Unit, b: Unit, sign: int) -> Plan:
    """Symbols of one dimension merge (mm*nm is mm**2), and % or ppm go into the value beside other units."""
    _require_no_scale(a)
    _require_no_scale(b)
    if b is ONE or (a is ONE and sign > 0):
        return Plan((SAME, SAME), a if b is ONE else b)
    first: dict[object, str] = {}
    merged = [
        (first.setdefault(symbol(name).dimension or name, name), power)
        for name, power in (*a.powers, *((name, sign * power) for name, power in b.powers))
    ]
    powers = from_powers(tuple(merged)).powers
    if len(powers) > 1 or (powers and powers[0][1] != 1):
        powers = tuple(entry for entry in powers if not symbol(entry[0]).is_ratio)
    unit = from_powers(powers)
    if not unit.dimension and any(symbol(name).dimension for name, _ in powers):
        unit = ONE
    return Plan((Affine(tidy(a.factor * b.factor**sign / unit.factor)), SAME), unit)


def multiply(units: Sequence[Unit], values: Sequence[float]) -> Plan:
    a, b = units
    if a.scale and not b.dimension:
        return Plan((SAME, Affine(b.factor)), _on_scale(a, a.zeros * values[1] * b.factor))
    if b.scale and not a.dimension:
        return Plan((Affine(a.factor), SAME), _on_scale(b, b.zeros * values[0] * a.factor))
    return product(a, b, 1)


def divide(units: Sequence[Unit], values: Sequence[float]) -> Plan:
    a, b = units
    if a.scale and not b.dimension:
        return Plan((SAME, Affine(b.factor)), _on_scale(a, a.zeros / (values[1] * b.factor)))
    return product(a, b, -1)


def negate(units: Sequence[Unit], values: Sequence[float]) -> Plan:
    (a,) = units
    return Plan((SAME,), _on_scale(a, -a.zeros) if a.scale else a)


def _raised(unit: Unit, exponent: float) -> tuple[Affine, Unit]:
    if not unit.dimension:
        return Affine(unit.factor), ONE
    if exponent == 1:
        return SAME, unit
    _require_no_scale(unit)
    fraction = Fraction(exponent).limit_denominator(100)
    if not math.isclose(fraction, exponent, rel_tol=1e-9):
        raise UnitError(f"{unit.label} to the power {exponent:g} is no unit. Divide by 1[{unit.text}] first.")
    return SAME, from_powers(tuple((name, power * fraction) for name, power in unit.powers))


def power(units: Sequence[Unit], values: Sequence[float]) -> Plan:
    to_number = step_factor(units[1], ONE)
    base, unit = _raised(units[0], values[1] * to_number)
    return Plan((base, Affine(to_number)), unit)


def root(degree: int) -> UnitRule:
    def rule(units: Sequence[Unit], values: Sequence[float]) -> Plan:
        base, unit = _raised(units[0], 1 / degree)
        return Plan((base,), unit)

    return rule


def alike(units: Sequence[Unit], values: Sequence[float]) -> Plan:
    """Every operand in the first one's unit, which is also the result's."""
    return Plan(tuple(conversion(unit, units[0])[0] for unit in units), units[0])


def steps(units: Sequence[Unit], values: Sequence[float]) -> Plan:
    """Every operand as a size, such as an uncertainty: 0.1 degC and 0.1 K are then the same."""
    return Plan(tuple(Affine(step_factor(unit, units[0])) for unit in units), step_unit(units[0]))


def number(units: Sequence[Unit], values: Sequence[float]) -> Plan:
    """A function of a plain number; an angle counts in radians."""
    return Plan((Affine(step_factor(units[0], ONE)),), ONE)


def angle(units: Sequence[Unit], values: Sequence[float]) -> Plan:
    return Plan(number(units, values).operands, parse_unit("rad"))


def angle_of_sides(units: Sequence[Unit], values: Sequence[float]) -> Plan:
    return Plan(alike(units, values).operands, parse_unit("rad"))
