import csv
import itertools
import json
import math
from pathlib import Path

import pytest
from pytest import approx

import metrokit
from world import World, true_cal

PAIRS = [("VSL01", "USNO01"), ("VSL01", "ZERO01"), ("USNO01", "ZERO01")]


def summaries(visits, extra=""):
    """Every station stands at one place, so there is no Sagnac term."""
    text = f'method = "site"\nsatellite_longitude = 307\n{extra}\n'
    for name in {visit[0] for visit in visits}:
        text += f"stations.{name}.latitude = 52\nstations.{name}.longitude = 10\nstations.{name}.height = 0\n"
    for name, mean, sd in visits:
        text += f'[[visits]]\nstation = "{name}"\nccd = {{ mean = "{mean} ns", sd = "{sd} ns", n = 30 }}\n'
    return text


def errors(result):
    return [result[f"CAL({a},{b})"].value - true_cal(a, b) for a, b in PAIRS]


@pytest.mark.parametrize(
    ("ccd1", "sd1", "ccd2", "sd2", "expected"),
    [
        (4.146, 0.148, 4.304, 0.261, 0.300),
        (-278.024, 0.196, -277.547, 0.335, 0.477),
        (694.683, 0.034, 694.135, 0.624, 0.625),
        (7.400, 0.183, 7.011, 0.282, 0.389),
        (41.025, 0.306, 41.116, 0.597, 0.671),
        (-20.102, 0.157, -20.103, 0.111, 0.192),
    ],
)
def test_table_2(file, ccd1, sd1, ccd2, sd2, expected):
    output = metrokit.calibrate(file(summaries([("A", ccd1, sd1), ("B", 0, 0.1), ("A", ccd2, sd2)]))).outputs[
        "CAL(A,B)"
    ]
    assert output.subtotals()["uB1"] == approx(expected, abs=5e-4)
    assert output.quantity.value == approx(-(ccd1 + ccd2) / 2)


def test_table_3(file):
    totals = []
    for ua1, ua2, ub1, clock, ub3 in [(0.30, 0.16, 0.48, "false", 0.22), (0.72, 0.72, 0.67, "true", 0.37)]:
        extra = f'facts.portable_stability = "{ub1} ns"\nstations.A.portable_clock = {clock}'
        output = metrokit.calibrate(file(summaries([("A", 0, ua1), ("B", 0, ua2)], extra))).outputs[
            "CAL(A,B)"
        ]
        assert output.subtotals()["uB3"] == approx(ub3, abs=0.005)
        assert output.quantity.u == approx(math.hypot(ua1, ua2, ub1, 0.5, ub3), abs=0.002)
        totals.append(output.quantity.u)
    assert totals[0] <= 0.88 and totals[1] >= 1.26


def test_the_sign_on_real_data(shared, file):
    """Eq. 4 from the stations' own measured delays must agree with eq. 12 from the portable station's visits."""
    rows = {
        x["station"]: x
        for x in csv.DictReader((shared / "data" / "mitrex-1994.csv").read_text().splitlines())
    }
    visits = [(name, rows[name]["colocation_ns"], 1) for name in ("VSL", "TUG")]
    cal = metrokit.calibrate(file(summaries(visits, 'facts.portable_stability = "1 ns"')))["CAL(VSL,TUG)"]
    delays = (float(rows["VSL"]["station_tx_minus_rx_ns"]) - float(rows["TUG"]["station_tx_minus_rx_ns"])) / 2
    assert (cal.value, delays) == approx((35.1, 30.45))


def test_the_reference_campaign(shared, cli):
    folder = shared / "reference" / "campaign"
    expected = json.loads((folder / "expected.json").read_text())["site"]
    outputs = cli("calibrate", folder / "campaign.toml", "--format", "json").json["outputs"]
    assert list(outputs) == list(expected)
    for name, figures in expected.items():
        assert {key: outputs[name][key] for key in figures} == approx(figures, abs=0.001)


@pytest.mark.parametrize("closure", ["mean", "interpolate"])
def test_truth_triangles_and_reversal(tmp_path, closure):
    result = metrokit.calibrate(World(tmp_path).write(f'closure = "{closure}"'))
    assert errors(result) == approx([0, 0, 0], abs=0.01)
    for a, b, c in itertools.permutations(["VSL01", "USNO01", "ZERO01"]):
        there_and_back = result[f"CAL({a},{b})"] + result[f"CAL({b},{a})"]
        assert (there_and_back.value, there_and_back.u) == (0, 0)
        triangle = result[f"CAL({a},{b})"] + result[f"CAL({b},{c})"] + result[f"CAL({c},{a})"]
        assert (triangle.value, triangle.u) == approx(
            (0, 0.2 * math.sqrt(3)), abs=1e-9
        )  # the links' own terms


def test_interpolation_removes_a_steady_drift(tmp_path):
    world = World(tmp_path)
    world.extra_tx = lambda station, mjd: 2 * (mjd - 60000) * (station == "MOB01")
    assert errors(metrokit.calibrate(world.write('closure = "interpolate"'))) == approx([0, 0, 0], abs=0.01)
    assert errors(metrokit.calibrate(world.write())) == approx([-0.5, 0.5, 1], abs=0.01)


@pytest.mark.parametrize(
    ("station", "when", "on_portable_rows"),
    [
        ("USNO01", 60001.5, True),  # during its visit
        ("USNO01", 60002.5, True),  # after it
        ("VSL01", 60001.5, True),
        ("VSL01", 60001.0, False),
        ("MOB01", 60002.0, True),
    ],
)
def test_a_change_of_esdvar_is_referred_to_the_last_value(tmp_path, station, when, on_portable_rows):
    world = World(tmp_path)
    world.extra_tx = lambda name, mjd: 8.0 * (name == station and mjd >= when)
    world.esdvar = lambda name, partner, mjd: (
        3 + world.extra_tx(name, mjd) if on_portable_rows or partner != "MOB01" else None
    )
    result = metrokit.calibrate(world.write())
    assert errors(result) == approx([4 * ((a == station) - (b == station)) for a, b in PAIRS], abs=0.01)
    assert f"ESDVAR of {station} changed" in " ".join(result.warnings)


def test_outliers(tmp_path):
    world = World(tmp_path)
    usual = world.noise
    world.noise = lambda a, b, mjd: (
        usual(a, b, mjd) + 24 * (a == "USNO01" and abs(mjd - 60001 - 5 / 24) < 0.01)
    )
    result = metrokit.calibrate(world.write())
    assert errors(result)[0] == approx(0, abs=0.02)
    assert (
        "1 outlier" in result.warnings[0] and "60001.2090" in metrokit.render(result).partition("left out")[2]
    )
    assert errors(metrokit.calibrate(world.write('outliers = "keep"')))[0] == approx(2, abs=0.01)


def test_a_laboratory_changes_a_rule_without_python(tmp_path, file):
    edited = metrokit.budget_source("twstft-site").replace("0.5[ns]", "0.2[ns]")
    file(
        edited + '[inputs.cable]\nscope = "station"\nunit = "ps"\nu = { rule = "station.cable * 1[ps/m]" }',
        "mine.toml",
    )
    stations = 'stations.A.cable = "30 m"\nstations.B.cable = "40 m"\nstations.B.position_u = "30 m"'
    campaign = summaries([("A", 0, 0), ("B", 0, 0), ("A", 0, 0)], f'budget = "mine.toml"\n{stations}')
    output = metrokit.calibrate(file(campaign)).outputs["CAL(A,B)"]
    assert output.subtotals()["Sagnac"] == approx(0.001, rel=0.05)  # section 5: 1 ps for 30 m
    assert output.quantity.u == approx(math.hypot(0.2, 0.1, 0.2, 0.05, 0.001), abs=1e-6)


@pytest.mark.parametrize(
    ("old", "new", "phrases"),
    [
        (
            "start = 60001\nend = 60002",
            "start = 60001\nend = 60001.01",
            ["line 10 (visits[2])", "has no data", "60001.04"],
        ),
        ("start = 60001\nend = 60002", "", ["line 10", "has no data", "`start` and `end`"]),
        ("start = 60001", "start = 60000.5", ["line 12", "overlap"]),
        ('"USNO01"', '"USNO1"', ["visits[2]", "has no data", "USNO01"]),
        ('"itu/*"', '"ity/*"', ["line 4 (data)", "no file matches"]),
        ('"site"', '"sight"', ["line 2", "Known methods"]),
        ("portable =", "portabel =", ["line 3", "Did you mean 'portable'"]),
        ("\n\n", "\nstations.VSL01.portable_clok = true\n", ["line 5", "Did you mean 'portable_clock'"]),
        ("\n\n", "\nstations.VSL1.portable_clock = true\n", ["line 5", "Did you mean 'VSL01'"]),
        ("\n\n", '\nstations.VSL01.portable_clock = "no"\n', ["line 5", "same sort"]),
        ("\n\n", "\nfacts.portable_stabilty = 1\n", ["line 5", "Did you mean 'portable_stability'"]),
        (
            '"VSL01"\nstart = 60003\nend = 60004',
            '"ZERO01"\nccd = {mean = 1, sd = 1, n = 2}',
            ["`portable_stability` under [facts]"],
        ),
    ],
)
def test_bad_campaigns(cli, tmp_path, old, new, phrases):
    path = World(tmp_path).write()
    path.write_text(path.read_text().replace(old, new))
    assert cli("calibrate", path).refused("campaign.toml", *phrases)


def test_a_station_without_a_position(cli, tmp_path):
    world = World(tmp_path)
    world.positions = False
    assert cli("calibrate", world.write()).refused("campaign.toml", "no position", "[stations.USNO01]")


def test_esdvar_that_is_no_change_of_delay(tmp_path):
    """Links with their own constant values, one row that lacks its value, and a step on one link alone."""
    world = World(tmp_path)

    def esdvar(station, partner, mjd):
        if station != "USNO01" or (partner == "MOB01" and mjd > 60001.9):
            return None
        return {"MOB01": 7.0, "VSL01": 9.0, "ZERO01": 6.0 * (mjd > 60003)}[partner]

    world.esdvar = esdvar
    result = metrokit.calibrate(world.write())
    assert errors(result) == approx([0, 0, 0], abs=0.01)
    assert "links of USNO01 disagree" in " ".join(result.warnings)


def test_headers_that_disagree_on_the_satellite(cli, tmp_path):
    path = World(tmp_path).write()
    for stale in (tmp_path / "itu").glob("TWUSNO*"):
        stale.write_text(stale.read_text().replace("E 317", "E 307"))
    assert cli("calibrate", path).refused("317 E and 307 E", "satellite_longitude")


def test_a_step_is_not_cut_away_as_outliers(tmp_path):
    world = World(tmp_path)
    world.noise = lambda a, b, mjd: 6.0 * (a == "USNO01" and mjd > 60001.6)
    result = metrokit.calibrate(world.write())
    assert result.averages[1].n == 12 and "look for a step" in result.warnings[0]


@pytest.mark.parametrize(
    ("old", "new", "phrase"),
    [
        ("satellite_longitude = 307", "satellite_longitude = 127", "below the horizon of PTB01"),
        (
            "satellite_longitude = 307",
            'satellite_longitude = 307\nfacts.portable_stability = "3 ns"',
            "No rule used",
        ),
    ],
)
def test_a_doubtful_setting_gets_a_warning(file, old, new, phrase):
    text = (Path(__file__).parents[2] / "examples" / "e4.toml").read_text()
    assert not metrokit.calibrate(file(text)).warnings
    assert phrase in " ".join(metrokit.calibrate(file(text.replace(old, new))).warnings)
