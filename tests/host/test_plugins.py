import sys
from types import SimpleNamespace

import pytest
from pytest import approx

import metrokit
from metrokit import MetrokitError, MetrokitWarning, Plugins, Quantity, hookimpl
from metrokit.host.registry import installed_plugins
from metrokit.timetransfer import CalibratedLink, Estimate, Estimates, Position, Station
from world import World, true_cal

DRIFT = """
inputs.x = { unit = "ps", u = { rule = "cable_drift(-2[ps/K], 5[K])" } }
outputs.y.model = "x"
"""
RULE = """
from metrokit import hookimpl
@hookimpl
def metrokit_rules():
    return {"cable_drift": lambda coefficient, swing: abs(coefficient * swing)}
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Lay a package out as pip would."""

    def lay(name, code):
        info = tmp_path / "site" / f"{name}-1.2.dist-info"
        info.mkdir(parents=True)
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.2\n")
        (info / "entry_points.txt").write_text(f"[metrokit]\n{name} = {name}\n")
        (info.parent / f"{name}.py").write_text(code)
        monkeypatch.syspath_prepend(info.parent)
        sys.modules.pop(name, None)
        installed_plugins.cache_clear()

    yield lay
    installed_plugins.cache_clear()


def plugin(**kinds):
    return SimpleNamespace(
        **{f"metrokit_{kind}": hookimpl(_returning(things)) for kind, things in kinds.items()}
    )


def _returning(things):
    return lambda: things


def test_a_rule_arrives_by_entry_point(install, cli, file):
    install("lab_a", RULE)
    result = cli("budget", file(DRIFT), "--format", "json").json
    assert result["outputs"]["y"]["u"] == 10
    assert result["provenance"]["versions"]["lab_a"] == "1.2"
    assert any(line.split() == ["cable_drift", "lab_a", "1.2"] for line in cli("plugins").out.splitlines())


def test_a_name_claimed_twice(install, cli, file):
    install("lab_a", RULE)
    install("lab_b", RULE)
    assert cli("budget", file(DRIFT)).refused("lab_a", "lab_b", "cable_drift")


@pytest.mark.parametrize(
    "code",
    [
        "import not_installed",
        RULE.replace("metrokit_rules", "metrokit_rule"),
        RULE.replace("return", "return 1/0 or"),
    ],
)
def test_a_broken_plugin_warns_until_it_is_needed(install, cli, file, code):
    install("lab_a", code)
    run = cli("plugins")
    assert run.status == 0 and "warning" in run.err and "lab_a" in run.err
    assert cli("budget", file(DRIFT)).refused("cable_drift", "metrokit plugins")


def test_what_breaks_the_protocol_is_left_out():
    with pytest.warns(MetrokitWarning, match="protocol"):
        assert "odd" not in Plugins([plugin(methods={"odd": object()})]).provided("methods")


def test_the_built_ins_have_no_private_way_in():
    bare = Plugins(installed=False)
    assert not any(bare.provided(kind) for kind in ("methods", "formats", "rules", "budgets"))
    with pytest.raises(MetrokitError, match="no budgets"):
        metrokit.evaluate("jcgm100-h1", plugins=bare)


def test_a_failing_rule_is_an_ordinary_error(budget):
    with pytest.raises(MetrokitError, match="line 2.*cable_drift.*TypeError"):
        budget(DRIFT, plugins=Plugins([plugin(rules={"cable_drift": lambda: 0})]))


def test_a_station_plugin_gives_position_and_facts(tmp_path):
    world = World(tmp_path, ("VSL01", "USNO01", "VSL01"))
    world.positions = False
    stations = {
        "VSL01": Station(
            position=Position(51.985556, 4.388056, 76.8), facts={"portable_clock": True, "other": 1}
        ),
        "usno01": Station(position=Position(38.920556, -77.066667, 46.9)),
    }
    cal = metrokit.calibrate(world.write(), plugins=Plugins([plugin(stations=stations)]))["CAL(VSL01,USNO01)"]
    assert cal.value == approx(true_cal("VSL01", "USNO01"), abs=0.01)
    assert {c.name: c.u for c in cal.components()}["portable_clock(VSL01)"] == 0.3


def test_a_laboratorys_own_method(file):
    class Fixed:
        budget, section = "mine", "fixed"

        def estimate(self, campaign):
            value = Quantity.constant(campaign.table.table("fixed").number("value"), "ns")
            return Estimates(
                links=(Estimate(link=CalibratedLink(a="A", b="B"), value=value, facts={"n": 4}),)
            )

    mine = file('inputs.x = { scope = "link", unit = "ns", u = { rule = "1[ns] / sqrt(link.n)" } }')
    plugins = Plugins([plugin(methods={"fixed": Fixed()}, budgets={"mine": mine})])
    result = metrokit.calibrate(file('method = "fixed"\nfixed.value = 7', "c.toml"), plugins=plugins)
    assert str(result["CAL(B,A)"]) == "-7.00(50) ns"
