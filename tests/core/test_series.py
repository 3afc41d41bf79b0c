import math
import pickle
import tracemalloc

import numpy as np
import pytest
import uncertainties
from pytest import approx
from uncertainties import unumpy

import metrokit
from metrokit import MetrokitError, correlated, correlation, measured, series
from world import World

VALUES, SIZES = [1.0, 2.5, 2.0, 4.0, 3.5], [0.1, 0.2, 0.1, 0.3, 0.2]


def test_a_shared_offset_does_not_average_out():
    offset = measured(5, "ps", u=300)
    s = series(np.arange(100), "ns", u=0.1) + offset
    assert s.u == approx(np.full(100, math.hypot(0.1, 0.3)))
    assert (s.mean().value, s.mean().u) == approx((49.505, math.hypot(0.01, 0.3)))
    assert (s - s.mean()).u == approx(np.full(100, 0.1 * math.sqrt(0.99)))
    assert ((s - s[3]).u[3], (s[3] - s[3]).u, (s.mean() - s.mean()).u) == (0, 0, 0)
    assert correlation(s[3], s[-1]) == approx(0.9)
    with pytest.raises(ValueError, match="read-only"):
        s.values[0] = 1


@pytest.mark.parametrize(
    "model",
    [
        lambda s, a, b: s * a + b,
        lambda s, a, b: s**0.5 / (s + a) - s[::-1] * b,
        lambda s, a, b: (s * a - np.mean(s * b)) / s[1],
        lambda s, a, b: np.diff(s + a) * np.array([1.0, 2, 3, 4]),
        lambda s, a, b: a ** s[np.array([0, 0, 3])] + np.sum(s[1:3]),
    ],
)
def test_agrees_with_one_object_a_point(model):
    for_peer = unumpy.uarray(VALUES, SIZES)
    theirs = model(for_peer, *uncertainties.correlated_values([2, 3], [[0.04, 0.03], [0.03, 0.09]]))
    ours = model(series(VALUES, u=SIZES), *correlated([measured(2, u=0.2), measured(3, u=0.3)], 0.5))
    assert ours.values == approx(unumpy.nominal_values(theirs))
    assert ours.u == approx(unumpy.std_devs(theirs))
    assert [x.u for x in ours] == approx(ours.u)
    assert ours.mean().u == approx(theirs.mean().s)


def test_weighted_mean_and_interpolation():
    s = series([1, 2], "ns", u=[1, 2]) + measured(0, "ns", u=3)
    assert (s.weighted_mean().value, s.weighted_mean().u) == approx((1.2, math.sqrt(0.8 + 9)))
    between = s.interpolate([0, 4], [0, 1, 2])
    assert between.values == approx([1, 1.25, 1.5])
    assert between.u**2 - 9 == approx([1, 0.75**2 + 0.5**2, 0.25 + 1])
    assert (between[2] - s.mean()).u == 0
    for at, gap in ((5, 10), (1, 3)):
        with pytest.raises(MetrokitError, match="extrapolated"):
            s.interpolate([0, 4], at, max_gap=gap)


def test_units_and_errors():
    t = series([20, 22], "degC", u="100 mK")
    assert str(t.mean().to("K")) == "294.150(71) K" and (t - t.mean()).unit == "K"
    assert series([10, -20], "V", u="1 %").to("mV").u == approx([100, 200])
    assert repr(t) == "<Series of 2: [20.00(10), 22.00(10)] degC>"
    for bad in (lambda: t + t[:1], lambda: 1 / series([1, 0]), lambda: series([np.nan]), lambda: t * [1, 2]):
        with pytest.raises(MetrokitError):
            bad()


def test_a_million_points():
    series([0], u=1)
    tracemalloc.start()
    s = series(np.zeros(10**6), "ns", u=0.1) + measured(0, "ns", u=1)
    u = (s - s.mean()).u
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 150e6 and abs(u - 0.1 * math.sqrt(1 - 1e-6)).max() < 1e-12


def test_saved_and_pickled(tmp_path):
    s = series(VALUES, "ns", u=SIZES) * measured(2, u=0.1)
    metrokit.save(tmp_path / "s.json", {"s": s[1:], "mean": s.mean()})
    back = metrokit.load(tmp_path / "s.json")
    assert not (back["s"] - s[1:]).u.any() and not (pickle.loads(pickle.dumps(s)) - s).u.any()
    assert (back["mean"] - s.mean()).u == 0


def test_a_link_carries_its_calibration(tmp_path):
    rng, world = np.random.default_rng(1), World(tmp_path)
    world.noise = lambda *_: rng.normal(0, 0.3)
    calibration = metrokit.calibrate(world.write())["CAL(VSL01,USNO01)"]
    link = metrokit.link("VSL01", "USNO01", tmp_path / "itu")
    assert link.noise_ns() == approx(0.3, rel=0.3)
    assert link.series().mean().u == approx(math.hypot(1, link.noise_ns() / math.sqrt(48)))
    assert not (link.series() + metrokit.link("USNO01", "VSL01", tmp_path / "itu").series()).u.any()
    assert (link.series(calibration, noise_ns=0.3).mean() - calibration).u == approx(0.3 / math.sqrt(48))
    fewer = metrokit.link("VSL01", "USNO01", tmp_path / "itu" / "*.00[12]")
    assert not (fewer.series(noise_ns=0.3) - link.series(noise_ns=0.3)[12:36]).u.any()


def test_a_quantity_times_an_array_and_flat_points():
    assert (measured(2, "ns", u=0.1) * np.array([1.0, 3.0])).u == approx([0.1, 0.3])
    with pytest.warns(metrokit.MetrokitWarning, match="first order fails"):
        series([0, 1], u=1) ** 2
    with pytest.raises(MetrokitError, match="masked"):
        series(np.ma.array([1, 999], mask=[0, 1]))
