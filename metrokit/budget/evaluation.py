"""A budget from declaration to result."""

from collections.abc import Mapping
from typing import Any

from metrokit.budget.declaration import Budget
from metrokit.budget.facts import Facts, override
from metrokit.budget.functions import RuleFunctions
from metrokit.budget.models import check_budget, run_models
from metrokit.budget.provenance import Journal
from metrokit.budget.resolution import resolve_inputs
from metrokit.budget.result import Result, covered
from metrokit.budget.values import number_or_text
from metrokit.core.conversion import is_near_absolute_zero
from metrokit.core.inputs import identity_of
from metrokit.core.quantity import Quantity
from metrokit.errors import listed, located


def evaluate_budget(
    budget: Budget, changes: Mapping[str, Any], functions: RuleFunctions, journal: Journal
) -> Result:
    if not budget.outputs:
        is_method = any(x.scope for x in budget.inputs.values())
        raise budget.table.error(
            None,
            "this is a calibration method's budget. Use it through `metrokit calibrate`, or print it with --source."
            if is_method
            else "the budget has no outputs. Add [outputs.NAME] with a `model`.",
        )
    check_budget(budget, functions)
    facts = override(budget.facts, changes)
    inputs = resolve_inputs(
        budget, facts, functions, journal, identity=_identity(budget, facts), origin=budget.title
    )
    quantities = run_models(budget, {**facts, **inputs.quantities}, functions)
    outputs = {}
    for name, declared in budget.outputs.items():
        with located(declared.table.place):
            outputs[name] = covered(
                quantities[name], budget.coverage, model=declared.model.text, description=declared.description
            )
        _warn_of_absolute_zero(name, quantities[name], journal)
    _warn_of_unused(budget, inputs.quantities, journal)
    return Result(
        title=budget.title,
        description=budget.description,
        outputs=outputs,
        reasoning=inputs.reasoning,
        warnings=journal.warnings,
        provenance=journal.provenance,
    )


def _identity(budget: Budget, facts: Facts) -> str:
    """One file name, content and set of facts are one measurement, wherever and however the file is saved."""
    return identity_of(
        budget.source.path.name.lower().removesuffix(".gz"),
        budget.title,
        {name: repr(number_or_text(value)) for name, value in facts.items()},
        {name: _without_labels(x.table.data) for name, x in budget.inputs.items()},
        [_without_labels(fit.table.data) for fit in budget.fits],
        [(declared.between, str(declared.r)) for declared in budget.correlations],
        {name: output.model.text for name, output in budget.outputs.items()},
    )


def _without_labels(data: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in data.items() if key not in ("description", "group")}


def _warn_of_unused(budget: Budget, inputs: Mapping[str, Quantity], journal: Journal) -> None:
    used = {name for output in budget.outputs.values() for name in output.model.names}
    read_by_rules = budget.rule_names()
    if unused := [
        name for name, x in inputs.items() if name not in used and (x.u or name not in read_by_rules)
    ]:
        journal.warn(
            f"{budget.source.path}: no model uses {listed(unused, 20)}, so it is in no output's budget."
        )


def _warn_of_absolute_zero(name: str, output: Quantity, journal: Journal) -> None:
    if is_near_absolute_zero(output.value, output._unit):
        journal.warn(
            f"{name} = {output} is near or below absolute zero: kelvins were read as a temperature. "
            "If it is a difference, give it the unit 'K' or 'delta_degC'."
        )
