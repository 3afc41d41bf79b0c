"""What an expression can yield: a number with a unit, true or false, text, or a list."""

import operator
from collections.abc import Iterable
from typing import Any

import numpy as np

from metrokit.budget.tape import Condition, Traced
from metrokit.core.arithmetic import Arithmetic
from metrokit.core.quantity import Quantity, exact, parse_quantity
from metrokit.core.units import ONE, Unit
from metrokit.errors import MetrokitError

Value = Any

_ORDER = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_UFUNCS = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
}


def show(value: Value) -> str:
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, list):
        return f"[{', '.join(map(show, value))}]"
    if isinstance(value, Quantity) and not value.u:
        return f"{value.value + 0.0:.9g} {value.unit}".rstrip()
    return str(value)


def as_number(value: Value) -> Any:
    """Text is read as a number only here, where one is needed, so "53230A" can also name a counter."""
    if isinstance(value, Arithmetic):
        return value
    if isinstance(value, str):
        return parse_quantity(value)
    raise MetrokitError(
        f"{show(value)[:40]} is not a number. To choose by a condition, write `a if c else b`."
    )


def number_or_text(value: Value) -> Value:
    if isinstance(value, str):
        try:
            return parse_quantity(value)
        except MetrokitError:
            pass
    return value


def as_truth(value: Value) -> bool:
    if not isinstance(value, bool):
        raise MetrokitError(
            f"'{show(value)[:40]}' is neither true nor false. Use a comparison, or a fact that is "
            "true or false without quotes."
        )
    return value


def is_bare_zero(value: Value) -> bool:
    return isinstance(value, Quantity) and not value.value and not value.unit and value._number is None


def in_like_units(values: list[Value]) -> list[Any]:
    """As numbers, with a bare 0 taking the unit of the others, as in max(x, 0)."""
    numbers = [as_number(value) for value in values]
    unit = next((x._unit for x in numbers if not is_bare_zero(x)), None)
    return [exact(0, unit) if unit and is_bare_zero(x) else x for x in numbers]


def negation(value: Value) -> bool | Condition:
    return value.negated() if isinstance(value, Condition) else not as_truth(value)


def any_of(values: Iterable[Value]) -> bool | Condition:
    """Stops at the first that is certainly true."""
    open_question: Condition | None = None
    for value in values:
        if isinstance(value, Condition):
            open_question = open_question.joined(np.logical_or, value) if open_question else value
        elif as_truth(value):
            return True
    return open_question or False


def all_of(values: Iterable[Value]) -> bool | Condition:
    return negation(any_of(map(negation, values)))


def compare(relation: str, a: Value, b: Value) -> Value:
    """Numbers compare by their estimates. `not` stands for `not in`."""
    if relation in ("in", "not"):
        if isinstance(a, str) and isinstance(b, str):
            return (a in b) == (relation == "in")
        if not isinstance(b, list):
            raise MetrokitError("`in` needs a list on its right. Write it like x in ['a', 'b'].")
        found = any_of(compare("==", a, item) for item in b)
        return found if relation == "in" else negation(found)
    if isinstance(a, Traced) or isinstance(b, Traced):
        return Condition.comparing(_UFUNCS[relation], *in_like_units([a, b]))
    if relation in _ORDER:
        return _ORDER[relation](*_aligned(a, b))
    return _equal(a, b) == (relation == "==")


def _aligned(a: Value, b: Value) -> tuple[float, float]:
    """Two estimates in one unit, rounded so that 1000 ps is neither above nor below 1 ns."""
    a, b = in_like_units([a, b])
    if a.unit == b.unit:
        return a.value, b.value
    return float(f"{a.value:.14g}"), float(f"{b.to(a.unit).value:.14g}")


def _equal(a: Value, b: Value) -> bool:
    if isinstance(a, str) and isinstance(b, str):
        x, y = number_or_text(a), number_or_text(b)
        if isinstance(x, str) or isinstance(y, str) or x._unit.dimension != y._unit.dimension:
            return a.casefold() == b.casefold()
    elif isinstance(a, bool) or isinstance(b, bool):
        return as_truth(a) == as_truth(b)
    first, second = _aligned(a, b)
    return first == second


def value_in(figure: float | str | Quantity, unit: Unit | None) -> Quantity:
    """A figure as a value in `unit`; without one, in its own unit."""
    if isinstance(figure, str):
        quantity = parse_quantity(figure)
        figure = quantity if quantity.unit else quantity.value
    if not isinstance(figure, Quantity):
        return exact(figure, unit or ONE)
    return figure if unit is None else figure.to(unit.text)
