import csv
import io

import numpy as np
import pytest
from pytest import approx

import metrokit
from metrokit.timetransfer import Position, interpolate, ionosphere_ns, sagnac_ns, to_mjd
from world import KU, World, header, row, utc

A, B = "VSL01", "USNO01"


@pytest.fixture
def link(file, tmp_path):
    def run(rows_a, rows_b, links=(None, None), ends=(A, B), **options):
        file(header(A, links[0]) + "".join(rows_a), "d/a")
        file(header(B, links[1]) + "".join(rows_b), "d/b")
        return metrokit.link(*ends, tmp_path / "d", **options)

    return run


def session(time=0, s=1, tw=(1100.0, 1000.0), calr=(7.0, -7.0)):
    """Half the TW difference is 50 ns, REFDELAY adds 20 and ESDVAR 2."""
    return (
        row(A, B, 60000, time, tw[0], 30, ci=101, s=s, calr=calr[0], esdvar=6),
        row(B, A, 60000, time, tw[1], 10, ci=101, s=s, calr=calr[1], esdvar=2),
    )


def test_sagnac_example_of_the_recommendation():
    vsl = Position(51 + 59 / 60 + 8 / 3600, 4 + 23 / 60 + 17 / 3600, 76.8)
    usno = Position(38 + 55 / 60 + 14 / 3600, -(77 + 4 / 60), 46.9)
    assert (sagnac_ns(vsl, 317), sagnac_ns(usno, 317)) == approx((99.10, -95.22), abs=0.005)


def test_ionosphere():
    assert (ionosphere_ns(1e18, 14500), ionosphere_ns(1e18, 12500)) == approx((0.639, 0.860), abs=5e-4)


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (session(s=1), 79),
        (session(s=9), 72),
        (session(s=5, tw=(50.0, -50.0)), 79),
        (session(s=0, calr=(10.0, 4.0)), 72 + 3 - 95.22 - 99.10),
        ((row(A, B, 60000, 0, 50, 20, ci=101, s=6, calr=7, esdvar=4), ""), 79),
    ],
)
def test_each_switch(link, rows, expected):
    series = link([rows[0]], [rows[1]])
    assert series.value_ns == approx([expected], abs=0.01)
    assert (series.mjd - 60000) * 86400 == approx([59.5], abs=1e-5)
    assert link([rows[0]], [rows[1]], ends=(B, A)).value_ns == approx(-series.value_ns)


def test_switch_0_takes_the_transponders_and_the_ionosphere(link):
    a, b = session(s=0, calr=(0.0, 0.0))
    plain = link([a], [b]).value_ns
    apart = {1: (12500, 14500, 8.0)}, {1: (*KU, -8.0)}
    assert link([a], [b], apart, tec_per_m2={A: 1e18}).value_ns - plain == approx(
        [4 + (0.639 - 0.860) / 2], abs=1e-3
    )
    with pytest.raises(metrokit.MetrokitError, match="XPNDR"):
        link([a], [b], ({1: (12500, 14500)}, None))


def test_everything_left_out_is_counted(link):
    sessions = [
        session(0),
        session(100, s=2),
        (session(200)[0], session(200, s=9)[1]),
        session(300, tw=(None, 1000.0)),
        (session(400)[0], ""),
        ("", session(500)[1]),
        session(600, calr=(None, None)),
        (session(700)[0] + session(700, tw=(1200.0, 0))[0], session(700)[1]),
        (session(800)[0] * 2, session(800)[1]),
    ]
    series = link(*zip(*sessions, strict=True))
    assert series.value_ns == approx([79, 79])
    assert list(series.left_out.values()) == [1] * 7
    text = " ".join(series.warnings)
    assert "left out 7 sessions" in text and "1 repeated row" in text and "conflict" in text


def test_the_command_gives_the_simulated_truth(cli, tmp_path):
    world = World(tmp_path)
    world.old_error, world.noise = 0.0, lambda *_: 0.0
    world.write()
    run = cli("link", "vsl01", B, tmp_path / "itu", "--format", "csv")
    assert run.out.startswith("mjd,value_ns")
    rows = [(float(x["mjd"]), float(x["value_ns"])) for x in csv.DictReader(io.StringIO(run.out))]
    assert len(rows) == 48
    assert [value for _, value in rows] == approx([utc(A, t) - utc(B, t) for t, _ in rows], abs=0.003)
    assert cli("link", A, "USNO1", tmp_path / "itu").refused("Did you mean 'USNO01'")
    assert cli("link", A, B, tmp_path / "itu", "--li", "7").refused("LI 1")


def test_interpolation_neither_extrapolates_nor_crosses_gaps():
    at = np.array([-0.01, 0, 0.05, 0.1, 0.5, 1, 1.01])
    found = interpolate(np.array([0, 0.1, 1]), np.array([0.0, 10, 20]), at)
    assert found == approx([np.nan, 0, 5, 10, np.nan, 20, np.nan], nan_ok=True)


def test_dates():
    assert to_mjd("2005-10-21") == 53664  # the paper's Figure 4
    assert to_mjd("2005-10-21T14:00:00+02:00") == to_mjd("53664.5") == 53664.5
