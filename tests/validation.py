"""The budgets' tables of docs/validation.md: `python tests/validation.py` prints them."""

import json
import math
from pathlib import Path

import metrokit

REFERENCE = json.loads((Path(__file__).parent / "budget" / "published.json").read_text())
FIRST_ORDER = ("value", "u", "dof", "k", "U", "second_order.u")
MONTE_CARLO = tuple(
    f"monte_carlo.{key}"
    for key in ("value", "u", "symmetric.0", "symmetric.1", "shortest.0", "shortest.1", "validated")
)


def figure(result, expected):
    """The figure in a result's JSON that a row of the reference is about."""
    if "between" in expected:
        return next(pair["r"] for pair in result["correlations"] if pair["between"] == expected["between"])
    found = result["outputs"][expected["output"]]
    for key in expected["figure"].split("."):
        found = found[int(key) if key.isdigit() else key]
    return found


def _cell(value, places):
    if value is None or isinstance(value, bool):
        return {None: "inf", True: "yes", False: "no"}[value]
    return f"{round(value, places) + 0.0:.{places}f}"


def rows(keys, **options):
    """For each output, the reference's row and then metrokit's."""
    for name, figures in REFERENCE.items():
        result = metrokit.evaluate(name, second_order=True, **options).to_dict()
        for output, found in result["outputs"].items():
            wanted = {x["figure"]: x for x in figures if x.get("output") == output and x["figure"] in keys}
            if not wanted:
                continue
            places = 3 - math.floor(math.log10(found["u"] or 50)) - (keys is MONTE_CARLO)
            label = f"`{name}` {output}" + f", {found['unit']}" * bool(found["unit"])
            for start, values in (
                (f"{label} | reference", {key: x["value"] for key, x in wanted.items()}),
                ("| metrokit", {key: figure(result, x) for key, x in wanted.items()}),
            ):
                cells = [
                    _cell(values[key], {"dof": 1, "k": 3}.get(key, places)) if key in values else ""
                    for key in keys
                ]
                yield f"| {start} | {' | '.join(cells)} |"


if __name__ == "__main__":
    print(
        *rows(FIRST_ORDER),
        "",
        *rows(MONTE_CARLO, monte_carlo=metrokit.Sampling(trials=10**6, seed=1)),
        sep="\n",
    )
