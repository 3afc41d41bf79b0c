"""First-order derivatives, carried by the `uncertainties` package."""

from typing import TypeAlias

from uncertainties.core import AffineScalarFunc, LinearCombination, Variable

from metrokit.core.inputs import Input

Number: TypeAlias = AffineScalarFunc


def variable(source: Input) -> Number:
    return Variable(source.value, source.u, tag=source)


def chained(value: float, slopes: list[tuple[float, Number]]) -> Number:
    """A function's value, with its partial derivative to each operand. Constant time."""
    return AffineScalarFunc(value, LinearCombination([(slope, x._linear_part) for slope, x in slopes]))


def sensitivities(number: Number) -> dict[str, tuple[Input, float]]:
    """The derivative to each input. Variables that stand for the same input are merged."""
    _expand(number._linear_part)
    terms: dict[str, tuple[Input, float]] = {}
    for leaf, slope in number._linear_part.linear_combo.items():
        source = leaf.tag
        if twin := terms.get(source.id):
            if twin[0] is not source:
                twin[0].require_same_figures(source)
            slope += twin[1]
        terms[source.id] = source, slope
    return terms


def _expand(root: LinearCombination) -> None:
    """Apply the chain rule in one sweep that visits each intermediate result once.

    The package's own expansion follows every path, which takes 2**n steps for n rounds of y = y + f(y).
    """
    # Each node's parts are read once: another thread may expand that node meanwhile.
    parts = {root: root.linear_combo}
    if isinstance(parts[root], dict):
        return
    users: dict[LinearCombination, int] = {}
    stack = [root]
    while stack:
        for _, child in parts[stack.pop()]:
            if child in users:
                users[child] += 1
                continue
            users[child] = 1
            parts[child] = child.linear_combo
            if not isinstance(parts[child], dict):
                stack.append(child)
    slopes = {root: 1.0}
    total: dict[Variable, float] = {}
    stack = [root]
    while stack:
        node = stack.pop()
        outer, inner = slopes[node], parts[node]
        if isinstance(inner, dict):
            for leaf, slope in inner.items():
                total[leaf] = total.get(leaf, 0.0) + outer * slope
            continue
        for slope, child in reversed(inner):
            slopes[child] = slopes.get(child, 0.0) + outer * slope
            users[child] -= 1
            if not users[child]:
                stack.append(child)
    root.linear_combo = total
