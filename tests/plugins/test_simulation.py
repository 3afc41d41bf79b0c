import json

import numpy as np
import pytest
from pytest import approx

import metrokit
from benchmarks.coverage import METHODS, errors
from metrokit.timetransfer import Position
from metrokit_backends.simulated.world import End, World


def test_the_world_has_the_recommendations_sagnac_term():
    vsl, usno = (
        Position(51.98556, 4.38806 + 5.45, 76.8),
        Position(38.92056, -77.06667 + 5.45, 46.9),
    )  # satellite at 322.45 E
    apart, together = (World(1, {"A": vsl, "B": b}).true_cal_ns("A", "B") for b in (usno, vsl))
    assert apart - together == approx(-95.22 - 99.10, abs=0.01)


def test_the_world_has_satellite_motion_and_a_diurnal():
    t, world = 1.7e9 + 600 * np.arange(144), World(3)
    assert 1 < np.abs(np.diff(world.tw_ns(End("A", "A"), End("B", "B"), t))).max() / 600 < 10
    assert 0.02 < np.ptp(world.raw_error_ns("A", "B", t)) < 2


def test_every_method_finds_the_truth():
    """The benchmark in small: with 12 campaigns, a covered share under 3/4 has a chance under 0.3 %."""
    found = [errors(seed) for seed in range(12)]
    for method in METHODS:
        error, u, expanded = np.array([x[method] for x in found]).T
        assert abs(error.mean()) < 3 * u.mean() / np.sqrt(12) and np.mean(np.abs(error) <= expanded) >= 0.75


def test_simulate_is_seeded_labelled_and_overwrites_nothing(cli, tmp_path):
    for _ in range(2):
        assert cli("simulate", "-o", tmp_path, "--stations", 2).status == 0
    assert cli("simulate", "-o", tmp_path, "--seed", 2).refused("not overwritten")
    assert all("simulated" in path.read_text().lower() for path in tmp_path.rglob("*") if path.is_file())
    truth = json.loads((tmp_path / "truth.json").read_text())["two-way"]["CAL(SIMA01,SIMB01)"]
    assert metrokit.calibrate(tmp_path / "campaign.toml")["CAL(SIMA01,SIMB01)"].value == pytest.approx(
        truth, abs=2
    )
