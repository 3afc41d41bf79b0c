"""Evaluating a budget's outputs from its inputs, each after those that it uses."""

import graphlib
from collections.abc import Mapping
from typing import Any

from metrokit.budget.declaration import Budget
from metrokit.budget.expressions import Evaluation, check_names
from metrokit.budget.functions import RuleFunctions
from metrokit.budget.values import Value, as_number, is_bare_zero
from metrokit.core.doubts import warn_of_doubts
from metrokit.core.quantity import exact
from metrokit.core.units import parse_unit
from metrokit.errors import MetrokitError, listed, located


def check_budget(budget: Budget, functions: RuleFunctions) -> None:
    """Every name in every model and rule must be one that it may read."""
    facts, inputs = set(budget.facts), set(budget.input_names)
    for_sizes = facts | set(budget.inputs) | {"value"}
    for x in budget.inputs.values():
        if x.scope:
            raise x.table.error(
                "scope", "`scope` belongs in a method's budget, which has no outputs. Remove it."
            )
        for key, rule in x.expressions():
            known = facts if key in ("value", "when") else for_sizes
            with located(x.table.place / key):
                for name in rule.names:
                    if name not in known and (name in inputs or name in budget.outputs):
                        raise MetrokitError(
                            f"this rule cannot read '{name}', whose uncertainty would be lost. "
                            "Use a fact, or move the calculation to an output's model."
                        )
                check_names(rule, known, functions)
    known = facts | inputs | set(budget.outputs)
    for output in budget.outputs.values():
        with located(output.table.place / "model"):
            check_names(output.model, known, functions)


def run_models(budget: Budget, names: Mapping[str, Value], functions: RuleFunctions) -> dict[str, Any]:
    """The outputs in their units, as whatever sort of number `names` holds."""
    known = dict(names)
    token = warn_of_doubts.set(False)
    try:
        for name in _in_order(budget):
            output = budget.outputs[name]
            with located(output.table.place / "model"):
                value = as_number(Evaluation(known, functions)(output.model.tree))
            if output.unit is not None:
                with located(output.table.place / "unit"):
                    value = (
                        exact(0, parse_unit(output.unit)) if is_bare_zero(value) else value.to(output.unit)
                    )
            known[name] = value
    finally:
        warn_of_doubts.reset(token)
    return {name: known[name] for name in budget.outputs}


def _in_order(budget: Budget) -> list[str]:
    uses = {
        name: [used for used in output.model.names if used in budget.outputs]
        for name, output in budget.outputs.items()
    }
    try:
        return list(graphlib.TopologicalSorter(uses).static_order())
    except graphlib.CycleError as error:
        cycle = error.args[1][::-1]
        raise budget.outputs[cycle[0]].table.error(
            "model",
            f"the outputs form a cycle, each using the next: {listed(cycle, 10)}. "
            "Rewrite one model so that it uses inputs instead.",
        ) from None
