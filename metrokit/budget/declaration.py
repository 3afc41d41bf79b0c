"""A budget as its file declares it: checked, but not yet evaluated."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import attrs

from metrokit import limits
from metrokit.budget.facts import Facts, read_facts
from metrokit.budget.syntax import Expression, normal_name, parse
from metrokit.budget.toml import read_toml
from metrokit.core.coverage import check_probability
from metrokit.core.distributions import NUMBERS, SIZES, check_keys
from metrokit.core.quantity import finite
from metrokit.core.units import Unit, parse_unit
from metrokit.errors import located, suggest
from metrokit.files.source import Source
from metrokit.files.table import Place, Table

Figure = float | str | Expression

_FIGURES = ("value", *SIZES, *NUMBERS, "pooled_sd")
_LABELS = ("type", "group", "description")
_INPUT_KEYS = (
    *_FIGURES,
    *_LABELS,
    "unit",
    "distribution",
    "observations",
    "ensemble",
    "when",
    "scope",
    "from",
)
_CHAIN_KEYS = ("from", "unit", "group", "description", "when")
_LIMITS = ("lower", "upper", "guard_band")
_FIT_KEYS = ("x", "y", "x_unit", "y_unit", "x0", "intercept", "slope", "group", "description")


@attrs.frozen
class InputDeclaration:
    name: str
    table: Table
    unit: Unit | None
    figures: Mapping[str, Figure]
    distribution: str | None
    when: Expression | None
    ensemble: str
    scope: str
    labels: Mapping[str, str]

    def expressions(self) -> Iterator[tuple[str, Expression]]:
        for key, figure in (*self.figures.items(), ("when", self.when)):
            if isinstance(figure, Expression):
                yield key, figure


@attrs.frozen
class ChainDeclaration:
    name: str
    table: Table
    kind: str  # "budget" or "result"
    file: str
    output: str
    unit: str | None
    when: Expression | None
    group: str
    description: str


@attrs.frozen
class FitDeclaration:
    table: Table
    intercept: str
    slope: str


@attrs.frozen
class OutputDeclaration:
    table: Table
    model: Expression
    unit: str | None
    description: str
    limits: Mapping[str, Figure]


@attrs.frozen
class CorrelationDeclaration:
    place: Place
    between: tuple[str, ...]
    r: Figure


@attrs.frozen
class Coverage:
    p: float | None = 0.95
    k: float | None = None


@attrs.frozen
class Budget:
    source: Source
    table: Table
    title: str
    description: str
    facts: Facts
    inputs: Mapping[str, InputDeclaration]
    chains: Mapping[str, ChainDeclaration]
    fits: tuple[FitDeclaration, ...]
    correlations: tuple[CorrelationDeclaration, ...]
    outputs: Mapping[str, OutputDeclaration]
    coverage: Coverage

    @property
    def input_names(self) -> list[str]:
        return [
            *self.inputs,
            *self.chains,
            *(name for fit in self.fits for name in (fit.intercept, fit.slope)),
        ]

    def rule_names(self) -> set[str]:
        """Every name that some rule reads."""
        rules = [rule for x in self.inputs.values() for _, rule in x.expressions()]
        rules += [c.r for c in self.correlations if isinstance(c.r, Expression)]
        return {name for rule in rules for name in rule.names}


def read_budget(source: Source) -> Budget:
    top = read_toml(
        source, ("title", "description", "facts", "inputs", "fits", "correlations", "outputs", "coverage")
    )
    facts = read_facts(top.table("facts"))
    taken = dict.fromkeys(facts, "a fact")

    def claim(name: str, role: str, table: Table) -> str:
        name = normal_name(name)
        if name in taken:
            raise table.error(None, f"'{name}' already names {taken[name]}. Rename one of them.")
        if role == "an input" and (not name.isidentifier() or name == "not"):
            raise table.error(
                None, f"a model cannot refer to '{name}'. Use letters, digits and _ in the name."
            )
        taken[name] = role
        return name

    entries = {claim(key, "an input", table): table for key, table in _entries(top, "inputs", _INPUT_KEYS)}
    inputs = {name: _input(name, table) for name, table in entries.items() if "from" not in table}
    chains = {name: _chain(name, table) for name, table in entries.items() if "from" in table}
    fits = tuple(
        FitDeclaration(table, *(claim(table.text(key), "an input", table) for key in ("intercept", "slope")))
        for _, table in _entries(top, "fits", _FIT_KEYS)
    )
    names = [name for name, role in taken.items() if role == "an input" and name not in chains]
    if len(top.table("outputs").data) > limits.OUTPUTS:
        raise top.error(
            "outputs",
            f"there are more than the limit of {limits.OUTPUTS}. Split the budget, and join the parts by `from`.",
        )
    outputs = {
        claim(key, "an output", table): _output(table)
        for key, table in _entries(top, "outputs", ("model", "unit", "description", *_LIMITS))
    }
    return Budget(
        source,
        top,
        top.text("title", source.path.stem),
        top.text("description", ""),
        facts,
        inputs,
        chains,
        fits,
        tuple(_correlation(row.only(("between", "r")), names) for row in top.rows("correlations")),
        outputs,
        _coverage(top.table("coverage").only(("p", "k"))),
    )


def _entries(top: Table, section: str, keys: tuple[str, ...]) -> Iterator[tuple[str, Table]]:
    entries = top.table(section)
    return ((name, entries.table(name).only(keys)) for name in entries)


def read_unit(table: Table, key: str) -> Unit:
    with located(table.place / key):
        return parse_unit(table.text(key, ""))


def _expression(table: Table, key: str) -> Expression:
    with located(table.place / key):
        return parse(table.text(key))


def read_figure(table: Table, key: str) -> Figure:
    """A number, text with a unit, or a rule."""
    raw: Any = table.data[key]
    if isinstance(raw, dict):
        return _expression(table.table(key).only(["rule"]), "rule")
    if isinstance(raw, str) or (key == "dof" and raw == math.inf):
        return raw
    with located(table.place / key):
        return finite(raw, f"`{key}`")


def _input(name: str, table: Table) -> InputDeclaration:
    figures = {key: read_figure(table, key) for key in _FIGURES if key in table}
    distribution = table.text("distribution").lower() if "distribution" in table else None
    if "observations" in table:
        _check_observed(table)
    else:
        for key in ("pooled_sd", "ensemble"):
            if key in table:
                raise table.error(key, f"`{key}` goes with `observations`. Add them, or remove it.")
        if distribution is not None or figures.keys() - {"value"}:
            with located(table.place):
                check_keys(distribution, figures.keys() - {"value"})
    return InputDeclaration(
        name,
        table,
        read_unit(table, "unit") if "unit" in table else None,
        figures,
        distribution,
        _condition(table),
        table.text("ensemble", ""),
        table.choice("scope", ("station", "link", "campaign"), ""),
        {
            "type": table.choice("type", ("A", "B"), "A" if "observations" in table else "B"),
            "group": table.text("group", ""),
            "description": table.text("description", ""),
        },
    )


def _chain(name: str, table: Table) -> ChainDeclaration:
    for key in table:
        if key not in _CHAIN_KEYS:
            raise table.error(
                key,
                f"`{key}` does not go with `from`, which brings the value and its uncertainty. Remove it.",
            )
    source = table.table("from").only(("budget", "result", "output"))
    kinds = [kind for kind in ("budget", "result") if kind in source]
    if len(kinds) != 1:
        raise source.error(
            None, 'name one source, as in from = { budget = "other.toml", output = "x" }, or a `result`.'
        )
    return ChainDeclaration(
        name,
        table,
        kinds[0],
        source.text(kinds[0]),
        normal_name(source.text("output", "")),
        read_unit(table, "unit").text if "unit" in table else None,
        _condition(table),
        table.text("group", ""),
        table.text("description", ""),
    )


def _condition(table: Table) -> Expression | None:
    if "when" not in table:
        return None
    if isinstance(table.data["when"], bool):
        return parse(str(table.data["when"]).lower())
    if isinstance(table.data["when"], dict):
        return _expression(table.table("when").only(["rule"]), "rule")
    return _expression(table, "when")


def _check_observed(table: Table) -> None:
    allowed = {"pooled_sd", "dof"} if "pooled_sd" in table else set()
    for key in (*_FIGURES, "distribution"):
        if key in table and key not in allowed:
            raise table.error(key, f"`{key}` follows from the `observations`. Remove one or the other.")
    if "pooled_sd" in table and "ensemble" in table:
        raise table.error(
            "pooled_sd", "an ensemble's covariance comes from its readings. Remove `pooled_sd`."
        )


def _output(table: Table) -> OutputDeclaration:
    unit = read_unit(table, "unit").text if "unit" in table else None
    bounds = {key: read_figure(table, key) for key in _LIMITS if key in table}
    if list(bounds) == ["guard_band"]:
        raise table.error("guard_band", "a guard band needs a limit. Add `lower` or `upper`.")
    return OutputDeclaration(table, _expression(table, "model"), unit, table.text("description", ""), bounds)


def _correlation(table: Table, inputs: list[str]) -> CorrelationDeclaration:
    between = tuple(map(normal_name, table.texts("between")))
    if len(between) < 2 or len(set(between)) < len(between):
        raise table.error("between", 'name two or more different inputs, as in between = ["a", "b"].')
    for name in between:
        if name not in inputs:
            raise table.error(
                "between", f"'{name}' is not an input of this budget's own. {suggest(name, inputs, 'inputs')}"
            )
    if "r" not in table:
        raise table.error(None, "`r` is missing. Add the correlation coefficient, from -1 to 1.")
    return CorrelationDeclaration(table.place, between, read_figure(table, "r"))


def _coverage(table: Table) -> Coverage:
    if "k" not in table:
        with located(table.place / "p"):
            return Coverage(check_probability(table.number("p", 0.95)))
    if "p" in table:
        raise table.error(None, "both p and k are given, and each fixes the other. Remove one.")
    return Coverage(None, table.number("k", least=0.01, most=1000))
