import math

import pytest
from pytest import approx

from metrokit import Result, render

COUNTER = """
[facts]
reading = "812.4 ns"
portable_clock = true
[inputs.counter]
value = { rule = "reading" }
unit = "ns"
half_width = { rule = "0.5[ns] + 2[ppm] * abs(reading)" }
distribution = "rectangular"
group = "instrument"
[inputs.clock]
unit = "ns"
u = "300 ps"
when = "portable_clock"
group = "connection"
[inputs.cable]
unit = "ps"
u = 400
group = "connection"
[outputs.delay]
model = "counter + clock + cable"
unit = "ns"
"""


def test_rules_in_the_text(cli, file):
    out = cli("budget", file(COUNTER), "--set", "portable_clock=false", "--set", "reading=1 ms").out
    assert "gives 2.5 ns with reading = 1 ms" in out
    assert "when = portable_clock" in out.partition("Not applied")[2]


def test_json_and_the_way_back(cli, file):
    data = cli("budget", file(COUNTER), "--format", "json").json
    delay = data["outputs"]["delay"]
    u_counter = (0.5 + 812.4 * 2e-6) / math.sqrt(3)
    assert (delay["value"], delay["unit"], delay["dof"], delay["p"]) == (812.4, "ns", None, 0.95)
    assert delay["U"] == approx(1.959964 * math.hypot(u_counter, 0.5))
    assert delay["groups"] == approx({"instrument": u_counter, "connection": 0.5})
    counter, _, cable = delay["components"]
    assert counter["rule"] == "0.5[ns] + 2[ppm] * abs(reading)"
    assert [cable[key] for key in ("u", "unit", "sensitivity", "contribution", "rule")] == [
        400,
        "ps",
        0.001,
        0.4,
        None,
    ]
    assert (
        len(data["provenance"]["files"][0]["sha256"]) == 64 and "metrokit" in data["provenance"]["versions"]
    )
    assert Result.from_dict(data).to_dict() == data


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("-2**2", -4),
        ("2^3^2", 512),
        ("2 * 3^2", 18),
        ("2**-1", 0.5),
        ("8 / 4 / 2", 1),
        ("1 - 2 - 3", -4),
        ("1 if 1 < 2 <= 2 else 0", 1),
        ("1 if not on or n == 4 else 2 if on else 3", 2),
        ("1 if counter in ['53230A', 'SR620'] and n not in (1, 2) else 0", 1),
        ("1 if 1000[ps] == 1[ns] and not 1000[ps] > 1[ns] else 0", 1),
        ("lab.cable.length / 1[cm]", 250),
        ("max(1[ns], 1500[ps], 0) / 1[ns]", 1.5),
        ("min(list)", 1),
        ("hypot(2, 3, 6)", 7),
        ("mean(list)", 2),
        ("ln(e) + cos(pi)", 0),
        ("kelvin(-5[degC]) / 1[K]", 268.15),
        ("1 if on else 1 / 0", 1),
        ("atan2(1[m], 100[cm]) / 1[degree]", 45),
    ],
)
def test_expressions(budget, expression, value):
    facts = '[facts]\non = true\nn = 3\ncounter = "53230A"\nlist = [1, 2, 3]\nlab.cable.length = "2.5 m"\n'
    assert budget(f'{facts}[outputs.y]\nmodel = "{expression}"\nunit = ""')["y"].value == approx(value)


@pytest.mark.parametrize(
    "name", ["E", "I", "e", "pi", "lambda", "u_x", "in", "min", "value", "\u00b5", "\u2126"]
)
def test_a_declared_name_wins(budget, name):
    spelt = name.replace("\u00b5", "\u03bc").replace("\u2126", "\u03a9")
    y = budget(f'[inputs.{name}]\nvalue = 5\nu = 1\n[outputs.y]\nmodel = "2 * {spelt}"')["y"]
    assert (y.value, y.u) == (10, 2)


def test_outputs_in_any_order_and_rules_on_estimates(budget):
    result = budget(
        """
        inputs.x = { value = "2 V", u = { rule = "1[%] * value + 1[mV]" } }
        inputs.z = { unit = "V", u = { rule = "x / 100" } }
        outputs.twice = { model = "2 * once", unit = "mV" }
        outputs.once = { model = "x + z" }
        """
    )
    assert (result["twice"].value, result["twice"].u) == (4000, approx(2 * math.hypot(21, 20)))
    assert result.correlations() == {("twice", "once"): approx(1)}


def test_observations_from_a_file(budget, file):
    file("n,V\n1,1.0\n2,\n3,3.0\n4,3.0\n", "x.csv")
    result = budget('inputs.V.observations = { file = "x.csv", column = "V" }\noutputs.y.model = "V"')
    assert (result["y"].value, result["y"].u, result["y"].dof) == (approx(7 / 3), approx(2 / 3), 2)
    assert "left out 1 row" in result.warnings[0] and "line 3" in result.warnings[0]
    assert len(result.provenance.files) == 2


def test_ensemble_columns_must_share_their_rows(cli, file):
    file("a,b\n1,\n2,5\n,6\n4,8\n", "x.csv")
    inputs = "".join(
        f'inputs.{c} = {{ observations = {{ file = "x.csv", column = "{c}" }}, ensemble = "e" }}\n'
        for c in "ab"
    )
    assert cli("budget", file(inputs + 'outputs.y.model = "a + b"')).refused(
        "x.csv, line 2", "belong together"
    )


def test_correlated_inputs_keep_their_rows(budget):
    result = budget(
        'inputs.a.u = 3\ninputs.b.u = 4\ncorrelations = [{ between = ["a", "b"], r = 0.5 }]\noutputs.y.model = "a - b"'
    )
    assert result["y"].u == approx(math.sqrt(13))
    assert [(c.name, c.contribution, c.share) for c in result.components("y")] == [
        ("a", 3, approx(3 / 13)),
        ("b", 4, approx(10 / 13)),
    ]


def test_an_unused_input_is_reported(budget):
    assert "no model uses b" in budget('inputs.a.u = 1\ninputs.b.u = 1\noutputs.y.model = "a"').warnings[0]


def test_celsius_outputs(budget):
    inputs = 'inputs.a = { value = 22, unit = "degC", u = 0.1 }\ninputs.b = { value = 20, unit = "degC", u = 0.1 }\n'
    result = budget(
        inputs + 'outputs.error = { model = "a - b", unit = "degC" }\noutputs.mean.model = "(a + b)/2"'
    )
    assert (result["error"].value, result["mean"].to("K").value) == (2, approx(294.15))
    doubtful = budget('inputs.d = { unit = "K", u = 0.1 }\noutputs.y = { model = "d", unit = "degC" }')
    assert "absolute zero" in doubtful.warnings[0]


def test_ten_thousand_terms(budget):
    names = [f"x{i}" for i in range(10_000)]
    inputs = "".join(f"[inputs.{name}]\nvalue = 1\nu = 1\n" for name in names)
    y = budget(f'{inputs}[outputs.y]\nmodel = "{" + ".join(names)}"')["y"]
    assert (y.value, y.u) == (10_000, approx(100))


def test_text_cannot_drive_the_terminal(budget):
    assert "\x1b" not in render(budget('title = "a\\u001b[2Jb"\noutputs.y.model = "1"'))


def test_when_guards_a_value_rule(budget):
    result = budget(
        'facts.n = 0\ninputs.x = { value = { rule = "1 / n" }, u = 1, when = "n > 0" }\noutputs.y.model = "x"'
    )
    assert (result["y"].value, result["y"].u) == (0, 0)


def test_observations_with_their_own_units(budget):
    assert (
        budget('inputs.x = { unit = "V", observations = [1, "1100 mV"] }\noutputs.y.model = "x"')["y"].value
        == 1.05
    )


def test_a_sum_of_levels_gets_a_warning(budget):
    text = 'inputs.a = { value = 10, unit = "dBm" }\ninputs.b = { value = 7, unit = "%s" }\noutputs.y.model = "a + b"'
    assert "adds levels" in budget(text % "dBm").warnings[0]
    assert not budget(text % "dB").warnings
