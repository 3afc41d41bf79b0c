import math

import attrs
import pytest
from pytest import approx

import metrokit
from metrokit.testing import check_method
from world import World, true_cal

A, B, C = "VSL01", "USNO01", "ZERO01"


def test_a_step_across_an_outage(tmp_path, file):
    campaign = metrokit.simulate(tmp_path, stations=2, days=14)
    name = "CAL(SIMA01,SIMB01)"
    for path in (tmp_path / "itu").glob("TWSIMA*"):
        daily = metrokit.read(path)
        daily.rows["tw_s"][daily.rows["mjd"] >= 60318] += 14e-9  # a new receiver, 14 ns longer
        path.write_text(
            metrokit.render(attrs.evolve(daily, rows=daily.rows[daily.rows["mjd"] // 2 != 30158]), "itu")
        )
    text = campaign.read_text().partition("[[visits]]")[0] + "[bridge]\nstart = 60316\nend = 60318"
    result = check_method("bridge", file(text))
    link = result.links[name]
    assert link.figures_ns["step"] == approx(-7, abs=0.2) and link.type == "CAL 101 BRIDGED"
    assert result[name].u == approx(math.hypot(1, *(x.sd_ns for x in result.averages)))
    metrokit.write(result, tmp_path / "bridge.json")
    earlier = (
        f'[[calibrations]]\nlink = ["SIMA01", "SIMB01"]\ndate = 60000\nu = 1\nvalue = {link.previous.calr_ns}'
    )
    _, bridged = metrokit.history([file(earlier), tmp_path / "bridge.json"]).links[name].events
    assert (bridged.kind, bridged.u_after_ns, bridged.correction_ns) == (
        "bridge",
        approx(result[name].u),
        approx(-7, abs=0.2),
    )


@pytest.fixture
def campaigns(tmp_path):
    results = []
    for name, route, drift in (("first", (A, B, A), 0.0), ("second", (A, C, A), 1.6)):
        world = World(tmp_path / name, route)
        world.extra_tx = lambda station, mjd, drift=drift: drift * (station == "MOB01")
        results.append(metrokit.calibrate(world.write()))
        metrokit.write(results[-1], tmp_path / f"{name}.json")
    return results


JOIN = 'method = "join"\njoin.results = ["first.json", "second.json"]\n'


def test_two_campaigns_joined(campaigns, file):
    result = check_method("join", file(JOIN + 'facts.portable_drift = "0.5 ns"'))
    (name,) = result
    assert result[name].value == approx(true_cal(B, C) + 0.8, abs=0.01)
    assert result.outputs[name].subtotals()["drift"] == approx(0.8, abs=0.002)  # seen at the shared station
    assert result.outputs[name].subtotals()["uB2"] == approx(0.5)
    assert metrokit.correlation(result[name], campaigns[0][f"CAL({A},{B})"]) < -0.2


def test_a_join_needs_the_drift_and_one_portable_station(campaigns, cli, file, tmp_path):
    assert cli("calibrate", file(JOIN)).refused("`portable_drift` under [facts]")
    metrokit.write(attrs.evolve(campaigns[1], portable="MOB02"), tmp_path / "other.json")
    assert cli("calibrate", file(JOIN.replace("second", "other"))).refused("MOB01", "MOB02")
    metrokit.write(campaigns[0], tmp_path / "other.json")
    assert cli("calibrate", file(JOIN.replace("second", "other"))).refused("visited every station")
