import json

import numpy as np
import pytest
from pytest import approx

from metrokit import MetrokitWarning, UnitError, measured
from metrokit.core import symbol_cache, symbols


@pytest.mark.parametrize("u", [0.1, "0.1 K", "0.1 degC", "100 mK"])
def test_uncertainty_of_a_celsius_reading(u):
    assert str(measured(20, "degC", u=u).to("K")) == "293.15(10) K"


def test_celsius_arithmetic():
    a, b = measured(20, "degC", u=0.1), measured(22, "°C", u=0.1)
    for mean in ((a + b) / 2, 0.5 * a + 0.5 * b, np.mean([a, b]), a + (b - a) / 2):
        assert (mean.value, mean.unit, mean.to("K").value) == (21, "degC", approx(294.15))
    for total in (a + measured(0.1, "K"), measured(100, "mK") + a):
        assert (total.value, total.unit) == (approx(20.1), "degC")
    assert ((b - a).value, (b - a).unit) == (2, "K")
    assert (b - a).to("degC").value == 2
    assert (measured(300, "K") - a).value == approx(6.85)
    assert (measured(212, "degF") - a).to("K").value == approx(80)
    with pytest.warns(MetrokitWarning, match="absolute zero"):
        assert (b - measured(293.15, "K")).to("K").value == approx(2)
    assert measured(300, "K").to("degC").value == approx(26.85)
    assert (measured(2, "ps/degC") * (b - a)).to("ps").value == 4


@pytest.mark.parametrize(
    "ambiguous",
    [
        lambda t: t * measured(1, "ps/K"),
        lambda t: t**2,
        lambda t: (t + t).to("K"),
        lambda t: t.to("delta_degC"),
        lambda t: (t - t + measured(1, "K")).to("degC"),
    ],
)
def test_ambiguous_celsius_is_refused(ambiguous):
    with pytest.raises(UnitError):
        ambiguous(measured(20, "degC", u=0.1))


def test_decibels():
    assert str(measured(3, "dB", u=0.3) + measured(4, "dB", u=0.4)) == "7.00(50) dB"
    assert str(measured(0.5, "dB/m") * measured(2, "m")) == "1 dB"
    level = measured(10.0, "dBm", u=0.1)
    assert str(level.to("mW")) == "10.00(23) mW"
    assert str(level.to("W").to("dBW")) == str(level.to("dBW")) == "-20.00(10) dBW"
    assert str(level - measured(3, "dB")) == "7.00(10) dBm"
    assert str(level - measured(-30, "dBW")) == "10.00(10) dB"
    assert measured(20, "dBV").to("V").value == approx(10)
    with pytest.raises(UnitError, match="ratio of powers"):
        measured(3, "dB").to("")
    with pytest.raises(UnitError):
        level - measured(50, "dBHz")


def test_ratios():
    assert (measured(10, "V") * measured(5, "ppm")).to("uV").value == approx(50)
    assert measured(1, "ppb").to("").value == 1e-9
    assert (1 + measured(5, "%")).value == 1.05
    assert (measured(1, "ns") / measured(1, "ps")).value == 1000
    assert str(measured(2, "ppm/K") * measured(3, "K")) == "6 ppm"


@pytest.mark.parametrize(
    ("unit", "remedy"),
    [
        ("ppt", "pg/g"),
        ("Nm", r"N\*m"),
        ("kNm", r"kN\*m"),
        ("Vs", r"N\*m"),
        ("mb", "mbar"),
        ("rpm", "1/min"),
        ("W/m K", "brackets"),
        ("nss", "n"),
        ("m**9**9", "Write"),
        ("m**999", "out of range"),
        ("2 m", "Write"),
    ],
)
def test_misleading_units_are_refused(unit, remedy):
    with pytest.raises(UnitError, match=remedy):
        measured(1, unit)


def test_spellings():
    assert measured(1, "\u00b5s").unit == measured(1, "\u03bcs").unit
    assert measured(1, "k\u2126").unit == measured(1, "k\u03a9").unit
    assert measured(1, "k\u2126").to("Ohm").value == measured(1, "\u00b5s").to("ns").value == 1000
    assert measured(1, "kg·m⁻³").to("g/cm^3").value == approx(1e-3)
    assert measured(2, "hours").to("min").value == 120


def test_functions_of_units():
    assert str(np.sin(measured(30, "degree", u=1))) == "0.500(15)"
    assert str(np.sqrt(measured(4.0, "m^2", u=0.1))) == "2.000(25) m"
    with pytest.raises(UnitError):
        np.exp(measured(1, "m"))
    with pytest.raises(UnitError, match="'ns'.*'m'"):
        measured(1, "m") + measured(1, "ns")


def test_an_unwritable_cache_is_no_obstacle(monkeypatch, file):
    monkeypatch.setenv("XDG_CACHE_HOME", str(file("a file, not a folder", "cache")))
    monkeypatch.setattr(symbol_cache, "_path", symbol_cache._path.__wrapped__)
    monkeypatch.setattr(symbol_cache, "_entries", dict)
    assert symbols.symbol.__wrapped__("km").factor == 1000
    assert symbols.registry.__wrapped__().Quantity(1, "km").to("m").magnitude == 1000


@pytest.mark.parametrize("text", ["degF", "kPa", "degree", "statC"])
def test_the_cache_gives_what_pint_does(monkeypatch, text):
    entries = {text: "damaged"}
    monkeypatch.setattr(symbol_cache, "recall", entries.get)
    monkeypatch.setattr(
        symbol_cache, "remember", lambda key, x: entries.update({key: json.loads(json.dumps(x))})
    )
    from_pint = symbols.symbol.__wrapped__(text)
    monkeypatch.setattr(symbols, "registry", None)
    assert symbols.symbol.__wrapped__(text) == from_pint
