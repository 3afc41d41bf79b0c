"""The difference of two results."""

from metrokit.budget.chains import namesakes
from metrokit.budget.declaration import Coverage
from metrokit.budget.provenance import Journal
from metrokit.budget.result import Result, covered
from metrokit.core.quantity import Quantity, linear
from metrokit.errors import MetrokitError, listed, located


def compare_results(first: Result, second: Result, journal: Journal) -> Result:
    pairs = first.counterparts(second)
    if not pairs:
        raise MetrokitError(
            f"the results share no output: one has {listed(first)}, the other {listed(second)}. "
            "Compare results for the same quantities, or the same links and technique."
        )
    outputs = {}
    for name, (mine, theirs) in pairs.items():
        stated = first.outputs[mine]
        with located(name):
            difference = _without_cancelled(first[mine], second[theirs])
        journal.warn(*namesakes(difference))
        outputs[name] = covered(difference, Coverage(stated.p, stated.k))
    for which, result, other in (("first", first, second), ("second", second, first)):
        journal.include(result.provenance)
        used = {own for own, _ in result.counterparts(other).values()}
        if alone := [name for name in result if name not in used]:
            journal.warn(f"Only in the {which} result, and not compared: {listed(alone, 20)}.")
    remaining = {key for output in outputs.values() for key in output.quantity._terms}
    return Result(
        title=f"{first.title} minus {second.title}",
        outputs=outputs,
        reasoning={key: x for key, x in {**first.reasoning, **second.reasoning}.items() if key in remaining},
        warnings=journal.warnings,
        provenance=journal.provenance,
    )


def _without_cancelled(a: Quantity, b: Quantity) -> Quantity:
    """a - b, less the inputs that are exact or whose sensitivities cancel to within rounding."""
    difference = a - b
    kept = [
        (source, c)
        for key, (source, c) in difference._terms.items()
        if source.u and abs(c) > 1e-12 * abs(a._terms[key][1] if key in a._terms else 0.0)
    ]
    return linear(difference.value, difference._unit, kept)
