"""Conformity with limits (JCGM 106)."""

import math
from collections import ChainMap

import attrs

from metrokit.budget.declaration import OutputDeclaration
from metrokit.budget.facts import Facts
from metrokit.budget.functions import RuleFunctions
from metrokit.budget.rules import RuleRunner
from metrokit.budget.values import value_in
from metrokit.core.conversion import step_unit
from metrokit.core.coverage import probability_below
from metrokit.core.declare import size_in
from metrokit.core.quantity import Quantity, exact
from metrokit.errors import located


@attrs.frozen(kw_only=True)
class Conformity:
    """`decision` is "accept" if the value is within the limits, each moved inwards by the guard band."""

    lower: float | None
    upper: float | None
    guard_band: float
    probability: float
    decision: str

    @property
    def bounds(self) -> tuple[float, float]:
        return -math.inf if self.lower is None else self.lower, math.inf if self.upper is None else self.upper


def assess(
    declared: OutputDeclaration, y: Quantity, expanded: float, facts: Facts, functions: RuleFunctions
) -> Conformity | None:
    if not declared.limits:
        return None
    own = {
        "u": exact(y.u, step_unit(y._unit)),
        "U": exact(expanded, step_unit(y._unit)),
        "value": exact(y.value, y._unit),
    }
    found = {}
    for key, figure in declared.limits.items():
        with located(declared.table.place / key):
            given = RuleRunner(functions).figure(key, figure, ChainMap(facts, own))  # type: ignore[arg-type]
            found[key] = (
                size_in(given, y._unit, y.value) if key == "guard_band" else value_in(given, y._unit).value
            )
    lower, upper, guard = (
        found.get("lower", -math.inf),
        found.get("upper", math.inf),
        found.get("guard_band", 0.0),
    )
    if lower > upper:
        raise declared.table.error("lower", f"lower = {lower:g} is above upper = {upper:g}. Swap them.")
    if y.u:
        probability = probability_below((upper - y.value) / y.u, y.dof) - probability_below(
            (lower - y.value) / y.u, y.dof
        )
    else:
        probability = float(lower <= y.value <= upper)
    return Conformity(
        lower=found.get("lower"),
        upper=found.get("upper"),
        guard_band=guard,
        probability=probability,
        decision="accept" if lower + guard <= y.value <= upper - guard else "reject",
    )
