import math

from pytest import approx

import metrokit
from world import World, true_cal

A, B, C = "USNO01", "ZERO01", "VSL01"
TRIANGLE = f'method = "triangle"\n[triangle]\nlink = ["{A}", "{B}"]\nvia = "{C}"\n'


def test_from_saved_sides_with_their_correlation(tmp_path, file):
    sides = metrokit.calibrate(World(tmp_path).write("stations.VSL01.portable_clock = true"), method="link")
    metrokit.write(sides, tmp_path / "link.json")
    algebra = sides[f"CAL({A},{C})"] + sides[f"CAL({C},{B})"]
    alone = metrokit.calibrate(file(TRIANGLE + 'results = "link.json"'))[f"CAL({A},{B})"]
    assert (alone.value, alone.u) == approx((algebra.value, math.hypot(algebra.u, 0.2)))
    assert {row.name: row.contribution for row in alone.components()}["portable_clock(VSL01)"] == 0


def test_data_reveal_the_third_sides_own_offset(tmp_path, file):
    world = World(tmp_path)
    world.noise = lambda a, b, mjd: -2.0 * ((a, b) == (A, B))
    metrokit.write(metrokit.calibrate(world.write(), method="link"), tmp_path / "link.json")
    result = metrokit.calibrate(file('data = "itu"\n' + TRIANGLE + 'results = "link.json"'))
    assert result[f"CAL({A},{B})"].value == approx(true_cal(A, B) + 2, abs=0.02)


def test_from_the_files_own_calibrations(cli, tmp_path, file):
    world = World(tmp_path)
    world.old_error, world.noise = 0.0, lambda *_: 0.0
    world.write()
    path = file('data = "itu"\n' + TRIANGLE)
    cal = metrokit.calibrate(path)[f"CAL({A},{B})"]
    assert (cal.value, cal.u) == approx((true_cal(A, B), math.sqrt(2)), abs=0.005)
    world.old_error = None
    world.write()
    assert cli("calibrate", path).refused("uncalibrated")
    assert cli("calibrate", file(TRIANGLE)).refused("uncalibrated", "`results`")


def test_a_saved_side_follows_later_esdvar_and_keeps_its_li(cli, tmp_path, file):
    world = World(tmp_path)
    metrokit.write(metrokit.calibrate(world.write(), method="link"), tmp_path / "link.json")
    world.extra_tx = world.esdvar = lambda station, *_: 6.0 * (station == A)
    world.write()
    path = file('data = "itu"\n' + TRIANGLE + 'results = "link.json"')
    assert metrokit.calibrate(path)[f"CAL({A},{B})"].value == approx(true_cal(A, B) + 3, abs=0.02)
    world.link_offsets = {5: 400.0}
    world.write()
    assert cli("calibrate", path).refused("no link with LI 1")
