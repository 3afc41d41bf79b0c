"""A budget from declaration to result."""

import functools
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import attrs

from metrokit import limits
from metrokit.budget.chains import Chained, Upstream, chain, namesakes, unmarked
from metrokit.budget.conformity import assess
from metrokit.budget.declaration import Budget, ChainDeclaration
from metrokit.budget.facts import Facts, override
from metrokit.budget.functions import RuleFunctions
from metrokit.budget.models import check_budget, run_models
from metrokit.budget.provenance import Journal
from metrokit.budget.resolution import resolve_inputs
from metrokit.budget.result import Output, Result, covered
from metrokit.budget.rules import Reasoning, RuleRunner
from metrokit.budget.tape import Tape
from metrokit.budget.values import as_truth, number_or_text
from metrokit.core.conversion import is_near_absolute_zero
from metrokit.core.inputs import identity_of
from metrokit.core.quantity import Quantity
from metrokit.core.symbols import LEVEL
from metrokit.errors import MetrokitError, listed, located


@attrs.define
class Evaluator:
    """Evaluates a budget to first order, and each budget that it takes an input from once."""

    functions: RuleFunctions
    journal: Journal
    open_budget: Callable[[str, Path], Budget]  # a file or a name, relative to a folder
    open_result: Callable[[Path], Result]
    _active: list[Path] = attrs.field(init=False, factory=list)
    _done: dict[tuple[str, Path], Upstream] = attrs.field(init=False, factory=dict)

    def evaluate(self, budget: Budget, changes: Mapping[str, Any]) -> Upstream:
        _require_outputs(budget)
        check_budget(budget, self.functions)
        facts = override(budget.facts, changes)
        self._active.append(budget.source.path.resolve())
        chains, reasoning = self._chains(budget, facts)
        self._active.pop()
        own = resolve_inputs(
            budget,
            facts,
            self.functions,
            self.journal,
            identity=_identity(budget, facts, chains),
            origin=budget.title,
        )
        inputs = {**own.quantities, **{name: x.quantity for name, x in chains.items()}}
        quantities = run_models(budget, {**facts, **inputs}, self.functions)
        outputs = {name: self._output(budget, name, y, chains, facts) for name, y in quantities.items()}
        _warn_of_unused(budget, inputs, self.journal)

        @functools.lru_cache(maxsize=1)
        def trace(tape: Tape) -> Mapping[str, Any]:
            traced = {name: tape.lift(x) for name, x in own.quantities.items()}
            traced |= {name: x.traced(tape) for name, x in chains.items()}
            return run_models(budget, {**facts, **traced}, self.functions)

        result = Result(
            title=budget.title,
            description=budget.description,
            outputs=outputs,
            reasoning={**reasoning, **own.reasoning},
            warnings=self.journal.warnings,
            provenance=self.journal.provenance,
        )
        return Upstream(result, trace)

    def _output(
        self, budget: Budget, name: str, y: Quantity, chains: Mapping[str, Chained], facts: Facts
    ) -> Output:
        declared = budget.outputs[name]
        with located(declared.table.place):
            y, links = unmarked(y, chains)
            output = covered(
                y, budget.coverage, model=declared.model.text, description=declared.description, chain=links
            )
        _warn_of_scale(name, y, self.journal)
        self.journal.warn(*namesakes(y) if links else ())
        return attrs.evolve(output, conformity=assess(declared, y, output.U, facts, self.functions))

    def _chains(self, budget: Budget, facts: Facts) -> tuple[dict[str, Chained], dict[str, Reasoning]]:
        chains: dict[str, Chained] = {}
        reasoning: dict[str, Reasoning] = {}
        for name, declared in budget.chains.items():
            runner = RuleRunner(self.functions)
            with located(declared.table.place / "when"):
                applied = declared.when is None or as_truth(runner.run("when", declared.when, facts))
            with located(declared.table.place / "from"):
                upstream = self._upstream(declared, budget.source.path.parent)
            chains[name] = chain(declared, upstream, applied)
            stated = upstream.result.outputs.get(chains[name].output)
            if stated and stated.monte_carlo and not stated.monte_carlo.validated:
                self.journal.warn(
                    f"Monte Carlo did not validate first order for {chains[name].output} of {declared.file}, and a "
                    "saved result brings only its first-order form. Take it from its `budget` instead."
                )
            terms = chains[name].quantity._terms
            reasoning |= {key: x for key, x in upstream.result.reasoning.items() if key in terms}
            reasoning[f"{budget.title}: {name}"] = Reasoning(
                name, applied, tuple(runner.record), declared.description
            )
        return chains, reasoning

    def _upstream(self, declared: ChainDeclaration, folder: Path) -> Upstream:
        if declared.kind == "result":
            key = declared.kind, folder / declared.file
            if key not in self._done:
                result = self.open_result(key[1])
                self.journal.include(result.provenance)
                self.journal.warn(*(f"In {declared.file}: {warning}" for warning in result.warnings))
                self._done[key] = Upstream(result)
            return self._done[key]
        budget = self.open_budget(declared.file, folder)
        key = declared.kind, budget.source.path.resolve()
        if key[1] in self._active:
            cycle = [*self._active[self._active.index(key[1]) :], key[1]]
            raise MetrokitError(
                f"the budgets form a cycle: {listed((path.name for path in cycle), 10)}. Remove one `from`."
            )
        if len(self._active) >= limits.CHAIN_DEPTH:
            raise MetrokitError(
                f"the chain is deeper than the limit of {limits.CHAIN_DEPTH} budgets. "
                "Save a result part-way, and use that."
            )
        if key not in self._done:
            self._done[key] = self.evaluate(budget, {})
        return self._done[key]


def _require_outputs(budget: Budget) -> None:
    if not budget.outputs:
        is_method = any(x.scope for x in budget.inputs.values())
        raise budget.table.error(
            None,
            "this is a calibration method's budget. Use it through `metrokit calibrate`, or print it with --source."
            if is_method
            else "the budget has no outputs. Add [outputs.NAME] with a `model`.",
        )


def _identity(budget: Budget, facts: Facts, chains: Mapping[str, Chained]) -> str:
    """With the inputs' own figures, this is what makes one measurement, wherever and however it is saved."""
    used = budget.rule_names().union(*(output.model.names for output in budget.outputs.values()))
    return identity_of(
        budget.source.path.name.lower().removesuffix(".gz"),
        budget.title,
        {name: repr(number_or_text(value)) for name, value in facts.items() if name in used},
        {name: sorted(x.quantity._terms.keys() - {x.marker}) for name, x in chains.items()},
    )


def _warn_of_unused(budget: Budget, inputs: Mapping[str, Quantity], journal: Journal) -> None:
    used = {name for output in budget.outputs.values() for name in output.model.names}
    read_by_rules = budget.rule_names()
    if unused := [
        name for name, x in inputs.items() if name not in used and (x.u or name not in read_by_rules)
    ]:
        journal.warn(
            f"{budget.source.path}: no model uses {listed(unused, 20)}, so it is in no output's budget."
        )


def _warn_of_scale(name: str, output: Quantity, journal: Journal) -> None:
    if output._unit.dimension == LEVEL and output._unit.zeros > 1:
        journal.warn(
            f"{name} = {output} adds levels, which multiplies their powers. "
            "Give a gain or a correction in 'dB', and add powers in a linear unit."
        )
    if is_near_absolute_zero(output.value, output._unit):
        journal.warn(
            f"{name} = {output} is near or below absolute zero: kelvins were read as a temperature. "
            "If it is a difference, give it the unit 'K' or 'delta_degC'."
        )
