import attrs
import numpy as np
import pytest
from pytest import approx

import metrokit
from world import World

STATIONS = [f"SIM{x}01" for x in "ABCDE"]


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    folder = metrokit.simulate(tmp_path_factory.mktemp("network"), stations=5).parent
    return [metrokit.read(path) for path in (folder / "itu").glob("TWSIM*")]


@pytest.fixture
def planted(simulated, tmp_path):
    """`offsets` adds to the time difference of links, from MJD 60319 on."""

    def survey(offsets, **options):
        for file in simulated:
            rows = file.rows[file.rows["rem"] != "MOB01"]
            for (a, b), offset in offsets.items():
                rows["tw_s"][(rows["loc"] == a) & (rows["rem"] == b) & (rows["mjd"] >= 60319)] += (
                    2e-9 * offset
                )
            metrokit.write(attrs.evolve(file, rows=rows), tmp_path / file.name, "itu")
        return metrokit.network(tmp_path, bin_days=9, **options)

    return survey


def test_an_offset_on_a_link_is_found(planted):
    network = planted({("SIMD01", "SIMB01"): 3.0})
    assert (len(network.links), len(network.triangles), sum(n for _, n in network.histogram)) == (10, 10, 20)
    (suspect,) = network.suspects
    assert (suspect.kind, suspect.stations, suspect.bad, suspect.triangles) == (
        "link",
        ("SIMB01", "SIMD01"),
        3,
        3,
    )
    assert suspect.offset_ns == approx(-3, abs=0.15)
    for triangle in network.triangles:
        assert [part.bad for part in triangle.bins] == [False, {"SIMB01", "SIMD01"} < set(triangle.stations)]
    assert "the link SIMB01 - SIMD01 in common" in metrokit.render(network)


def test_an_offset_on_a_station_shows_in_no_triangle(planted):
    clean, network = planted({}), planted({("SIMC01", other): 30.0 for other in STATIONS})
    assert not network.suspects and max(abs(x.worst_ns) for x in network.triangles) < 0.2
    assert [x.mean_ns for x in network.triangles] == approx([x.mean_ns for x in clean.triangles], abs=0.02)


def test_several_bad_links_point_to_their_station(planted):
    suspects = planted({("SIMC01", "SIMA01"): 3.0, ("SIMC01", "SIME01"): -4.0}).suspects
    assert (suspects[0].kind, suspects[0].stations) == ("station", ("SIMC01",))
    assert {x.stations for x in suspects[1:]} == {("SIMA01", "SIMC01"), ("SIMC01", "SIME01")}


def test_the_closure_is_of_time_differences_and_mixed_states_use_raw_ones(tmp_path, cli):
    world = World(tmp_path)
    world.noise = lambda *_: 0.0
    world.write()
    data = cli("network", tmp_path / "itu", "--format", "json").json
    closures = {tuple(x["stations"]): x["mean_ns"] for x in data["triangles"]}
    # Each link's CALR is 1.5 ns too large in the order VSL, USNO, ZERO.
    assert closures["USNO01", "VSL01", "ZERO01"] == approx(-1.5, abs=0.005)
    assert closures["MOB01", "USNO01", "VSL01"] == approx(0, abs=0.005)
    states = {(x["a"], x["b"]): (x["calibrated"], x["cal"]) for x in data["links"]}
    assert states["MOB01", "VSL01"] == (0, None) and states["VSL01", "ZERO01"][1]["u_ns"] == 1
    assert np.isfinite(data["links"][0]["series"]["value_ns"]).all()
    assert cli("network", tmp_path / "itu" / "TWVSL60.000").refused("no link")
    assert cli("network", tmp_path / "itu", "--bin", 0).refused("bin")
