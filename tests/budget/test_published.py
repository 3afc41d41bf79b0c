"""published.json: the guides' examples, recomputed with GTC 1.5.2 and numpy."""

import json
from pathlib import Path

import pytest

PUBLISHED = json.loads(Path(__file__).with_name("published.json").read_text())


@pytest.mark.parametrize("name", PUBLISHED)
def test_every_figure(name, cli):
    result = cli("budget", name, "--format", "json", "--second-order", "--trials", "1e6", "--seed", 1).json
    for expected in PUBLISHED[name]:
        if "between" in expected:
            found = next(
                pair["r"] for pair in result["correlations"] if pair["between"] == expected["between"]
            )
        else:
            found = result["outputs"][expected["output"]]
            for key in expected["figure"].split("."):
                found = found[int(key) if key.isdigit() else key]
        if expected["tolerance"]:
            assert abs(found - expected["value"]) <= expected["tolerance"], expected
        else:
            assert found is expected["value"], expected
