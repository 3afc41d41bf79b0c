import pytest
from pytest import approx

from metrokit import Sampling, render


@pytest.mark.parametrize(
    ("x", "limits", "probability", "decision"),
    [
        ("value = 9, u = 1", "upper = 10", 0.8413, "accept"),
        ("value = 9, u = 1", 'upper = "10000 mV", guard_band = { rule = "U" }', 0.8413, "reject"),
        ("value = 9, u = 1", "lower = 7, upper = 10, guard_band = 0.5", 0.8413 - 0.0228, "accept"),
        ("value = 9, u = 1", 'lower = 10, guard_band = "-2 V"', 0.1587, "accept"),
        ('value = 9, distribution = "t", scale = 1, dof = 4', "upper = 11.7764", 0.975, "accept"),
        ("value = 9", "lower = 10", 0, "reject"),
    ],
)
def test_probability_and_decision(budget, x, limits, probability, decision):
    text = f'inputs.x = {{ unit = "V", {x} }}\noutputs.y = {{ model = "x", {limits} }}'
    result = budget(text, monte_carlo=Sampling(trials=200_000, seed=1))
    output = result.to_dict()["outputs"]["y"]
    assert output["conformity"]["probability"] == approx(probability, abs=1e-4)
    assert output["monte_carlo"]["conformity"] == approx(probability, abs=0.003)
    assert f"Decision: {decision}" in render(result)
    assert type(result).from_dict(result.to_dict()).to_dict() == result.to_dict()


@pytest.mark.parametrize(
    ("limits", "phrase"), [("lower = 2, upper = 1", "Swap"), ("guard_band = 1", "needs a limit")]
)
def test_bad_limits(cli, file, limits, phrase):
    assert cli("budget", file(f'outputs.y = {{ model = "1", {limits} }}')).refused("line 1", phrase)
