"""published.json: the guides' examples, recomputed with GTC 1.5.2 and numpy."""

from pathlib import Path

import pytest

from validation import FIRST_ORDER, REFERENCE, figure, rows


@pytest.mark.parametrize("name", REFERENCE)
def test_every_figure(name, cli):
    result = cli("budget", name, "--format", "json", "--second-order", "--trials", "1e6", "--seed", 1).json
    for expected in REFERENCE[name]:
        found = figure(result, expected)
        if expected["tolerance"]:
            assert abs(found - expected["value"]) <= expected["tolerance"], expected
        else:
            assert found is expected["value"], expected


def test_the_validation_page_is_current():
    page = Path(__file__).parents[2] / "docs" / "validation.md"
    assert "\n".join(rows(FIRST_ORDER)) in page.read_text(encoding="utf-8")
