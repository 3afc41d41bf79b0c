import gzip
import json
import re

import pytest
from pytest import approx

import metrokit
from world import World, utc

A, B, C = "VSL01", "USNO01", "ZERO01"


@pytest.fixture
def world(tmp_path):
    world = World(tmp_path)
    world.noise = lambda *_: 0.0
    world.esdvar = lambda station, partner, mjd: 6.4 if station == B else None
    return world


@pytest.fixture
def apply(cli, tmp_path, world):
    def run(*options, source="itu", target="new", rewrite=True):
        if rewrite:
            cli("calibrate", world.write(), "-o", tmp_path / "cal.json")
        return cli(
            "apply", tmp_path / "cal.json", tmp_path / source, "--id", 777, "-o", tmp_path / target, *options
        )

    return run


def errors(folder, a=A, b=B):
    series = metrokit.link(a, b, folder)
    return [value - utc(a, t) + utc(b, t) for t, value in zip(series.mjd, series.value_ns, strict=True)]


def test_the_link_is_true_afterwards_and_nothing_else_moves(apply, tmp_path):
    assert apply().status == 0
    for a, b in ((A, B), (C, A), (B, C)):
        assert errors(tmp_path / "new", a, b) == approx([0] * 48, abs=0.005)
    for old in (tmp_path / "itu").iterdir():
        lines = (tmp_path / "new" / old.name).read_text().splitlines()
        added = [line for line in lines if line.startswith("* CAL   777 TYPE: PORT ES REL        MJD: 6000")]
        assert len(added) == ("MOB" not in old.name)
        for before, after in zip(
            old.read_text().splitlines(), [x for x in lines if x not in added], strict=True
        ):
            if before.startswith("*") or "MOB01" in before:
                assert after == before
            else:
                assert (after[:86], after[86:91], after[102:]) == (
                    before[:86],
                    "777 1",
                    "    0.000" + before[111:],
                )


def test_the_reference_campaign(shared, cli, tmp_path):
    folder = shared / "reference" / "campaign"
    truth = json.loads((folder / "expected.json").read_text())["truth"]
    result = metrokit.calibrate(folder / "campaign.toml")
    metrokit.apply(result, folder / "itu", tmp_path, cal_id=700, id_per_link=True)
    for i, (name, link) in enumerate(result.links.items()):
        series = metrokit.link(link.a, link.b, tmp_path)
        assert set(series.extra["ci"]) == {700 + i} and series.extra["u_cal_ns"] == approx(
            result[name].u, abs=5e-4
        )
        # The simulated files' old CALR and ESDVAR add up to the truth.
        step = series.value_ns - metrokit.link(link.a, link.b, folder / "itu").value_ns
        assert step == approx(result[name].value - truth[name], abs=0.002)


def test_from_a_date_with_a_type(apply, tmp_path):
    apply("--from", "2023-02-27", "--type", "PORT ES ABS")
    assert errors(tmp_path / "new") == approx([1.5 - 3.2] * 24 + [0] * 24, abs=0.005)
    assert (tmp_path / "new" / "TWVSL60.001").read_bytes() == (tmp_path / "itu" / "TWVSL60.001").read_bytes()
    assert metrokit.read(tmp_path / "new" / "TWVSL60.002").header.calibrations[777].type == "PORT ES ABS"


def test_rows_from_before_a_change_of_delay_stay_true(apply, world, tmp_path):
    world.extra_tx = lambda station, mjd: 8.0 * (station == B and mjd >= 60002)
    world.esdvar = lambda station, partner, mjd: world.extra_tx(station, mjd)
    assert "difference is kept" in apply().err
    assert errors(tmp_path / "new") == approx([0] * 48, abs=0.005)
    apply(source="new", target="again", rewrite=False)
    assert all(
        x.read_bytes() == (tmp_path / "again" / x.name).read_bytes() for x in (tmp_path / "new").iterdir()
    )


def test_encoding_line_ends_and_compression_stay(apply, tmp_path):
    apply()
    path = tmp_path / "itu" / "TWVSL60.001"

    def saved(text):
        return (text.replace("\n", "\r\n") + "\x1a").encode("utf-16")

    path.write_bytes(gzip.compress(saved(path.read_text())))
    apply(target="other", rewrite=False)
    assert gzip.decompress((tmp_path / "other" / path.name).read_bytes()) == saved(
        (tmp_path / "new" / path.name).read_text()
    )


def test_refusals_write_nothing(apply, cli, world, tmp_path):
    assert apply(target="itu").refused("inputs are never changed")
    assert apply("--id", 101).refused("CAL 101", "another --id")
    assert apply("--type", "x" * 19).refused("too wide")
    assert apply(source="itu/TWMOB60.000").refused("no row for CAL(VSL01,USNO01)")
    world.extra_tx = lambda station, mjd: 30_000.0 * (station == C)
    assert apply().refused("CALR", "too wide", "line")
    assert not (tmp_path / "new").exists()


def test_the_entries_for_each_station(cli, world):
    out = cli("calibrate", world.write(), "--format", "itu", "--id", 5).out  # eq. 4 gives -334.32
    assert re.search(
        r" VSL01 USNO01 01 005 1  -(334\.3[12]\d)     0.000.*USNO01  VSL01 01 005 1   \1 ", out, re.DOTALL
    )
    assert out.count("* CAL   005 TYPE: PORT ES REL") == 3
