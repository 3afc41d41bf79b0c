import json
import math

import pytest
from pytest import approx

import metrokit
from world import KU, World, true_cal

A, B, C = "VSL01", "USNO01", "ZERO01"
X_BAND = (7500.0, 8200.0)


def test_the_reference_campaign(shared, cli):
    folder = shared / "reference" / "campaign"
    expected = json.loads((folder / "expected.json").read_text())["link"]
    outputs = cli("calibrate", folder / "campaign.toml", "--method", "link", "--format", "json").json[
        "outputs"
    ]
    assert list(outputs) == list(expected)
    for name, figures in expected.items():
        assert {key: outputs[name][key] for key in figures} == approx(figures, abs=0.001)


def test_each_parallel_link_is_calibrated(tmp_path):
    world = World(tmp_path)
    world.link_offsets = {1: 0.0, 22: 37.0}
    world.links[A] = {1: KU, 22: X_BAND}
    world.links[B] = {1: KU, 22: (7600.0, 8300.0)}  # two transponders are no obstacle on an operational link
    result = metrokit.calibrate(world.write(), method="link")
    assert list(result) == [f"CAL({A},{x})#{li}" for x in (B, C) for li in (1, 22)]
    for name, link in result.links.items():
        assert result[name].value == approx(true_cal(link.a, link.b) + world.link_offsets[link.li], abs=0.02)
        assert link.figures_ns["correction"] == approx(-world.old_error, abs=0.02)
        assert result.outputs[name].subtotals()["uB3"] == approx(0.14, abs=0.005)  # Table 3
    assert result[f"CAL({B},{A})#22"] == -result[f"CAL({A},{B})#22"]


@pytest.mark.parametrize(("ua1", "ua2", "ub1", "bound"), [(0.07, 0.19, 0.59, 0.87), (0.21, 0.37, 0.80, 1.01)])
def test_table_3_totals_enclose_the_published_range(tmp_path, ua1, ua2, ub1, bound):
    world = World(tmp_path, (A, B, C))
    world.noise = lambda a, b, mjd: (
        (b == "MOB01")
        * (ua1 if mjd < 60001 else ua2)
        * math.sqrt(11 / 12)
        * (-1) ** round(12 * (mjd - 1 / 24))
    )
    u = metrokit.calibrate(world.write(), method="link", facts={"portable_stability": f"{ub1} ns"})[
        f"CAL({A},{B})"
    ].u
    assert u == approx(math.hypot(ua1, ua2, ub1, 0.5, 0.14), abs=0.005)
    assert u <= bound if ub1 < 0.6 else u >= bound


def test_without_a_closing_visit(cli, tmp_path):
    path = World(tmp_path, (A, B)).write()
    assert cli("calibrate", path, "--method", "link").refused("`portable_stability` under [facts]")
    result = metrokit.calibrate(path, method="link", facts={"portable_stability": "0.6 ns"})
    assert result.outputs[f"CAL({A},{B})"].subtotals()["uB1"] == approx(0.6)
    assert result[f"CAL({A},{B})"].value == approx(true_cal(A, B), abs=0.02)


@pytest.mark.parametrize("method", ["site", "link"])
def test_two_transponders(cli, tmp_path, method):
    world = World(tmp_path, (A, B, A))
    world.links[B] = {1: X_BAND}
    plain = metrokit.calibrate(World(tmp_path / "plain", (A, B, A)).write(), method=method)[f"CAL({A},{B})"]

    def calibrate():
        path = world.write()
        away = tmp_path / "itu" / "TWMOB60.001"
        away.write_text(
            away.read_text().replace("10953.9500", " 7500.0000").replace("14253.9500", " 8200.0000")
        )
        return cli("calibrate", path, "--method", method, "--format", "json")

    assert calibrate().refused("different transponders", "XPNDR", "8200")
    world.links[A] = {1: (*KU, 8.0)}
    assert calibrate().json["outputs"][f"CAL({A},{B})"]["value"] == approx(plain.value + 4)


def test_an_operational_link_that_does_not_overlap(cli, tmp_path):
    path = World(tmp_path, (A, B, A)).write()
    (tmp_path / "itu" / "TWUSNO60.001").unlink()
    assert cli("calibrate", path, "--method", "link").refused("visits[2]", "do not overlap")


def test_link_less_site_loses_what_they_share(cli, tmp_path):
    path = World(tmp_path).write("stations.VSL01.portable_clock = true")
    for method in ("link", "site"):
        cli("calibrate", path, "--method", method, "-o", tmp_path / f"{method}.json")
    run = cli("compare", tmp_path / "link.json", tmp_path / "site.json", "--format", "json")
    difference = run.json["outputs"][f"CAL({A},{B})"]
    sizes = {
        (row["name"].partition("(")[0], round(row["u"], 1))
        for row in difference["components"]
        if row["type"] == "B"
    }
    assert sizes == {("codes_and_power", 0.1), ("codes_and_power", 0.2)}
    type_a = [row["u"] for row in difference["components"] if row["type"] == "A"]
    assert len(type_a) == 2 and difference["u"] == approx(math.hypot(*type_a, 0.1, 0.2))
    assert f"not compared: CAL({B},{C})" in run.err
    itself = cli("compare", tmp_path / "site.json", tmp_path / "site.json", "--format", "json").json[
        "outputs"
    ]
    assert {(x["value"], x["u"], len(x["components"])) for x in itself.values()} == {(0, 0, 0)}


def test_campaigns_from_either_end_compare(tmp_path):
    there = metrokit.calibrate(World(tmp_path / "a", (A, B, A)).write())
    back = metrokit.calibrate(World(tmp_path / "b", (B, A, B)).write())
    difference = metrokit.compare(there, back)[f"CAL({A},{B})"]
    assert (difference.value, difference.u) == approx((0, math.sqrt(2) * there[f"CAL({A},{B})"].u), abs=0.005)
    with pytest.raises(metrokit.MetrokitError, match="share no output"):
        metrokit.compare(there, metrokit.evaluate("jcgm100-h1"))


def test_table_4():
    assert [x.u for x in metrokit.evaluate("piester-table4").values()] == approx(
        [0.35, 0.42, 0.61, 0.53], abs=0.005
    )
