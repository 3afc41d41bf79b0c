import numpy as np
import pytest
from pytest import approx

import metrokit
from metrokit.acquisition import FitSettings, fit_session
from stations import satre_line, station_file

T = np.arange(120.0)
CURVE = 262_000_000.123 + 4 * (T - 59.5) - 0.002 * (T - 59.5) ** 2


@pytest.mark.parametrize(
    ("receiver", "tw_ns", "drms"), [(1, 262939120.858, 1.074), (2, 262939121.548, 1.058)]
)
def test_a_real_session(shared, tmp_path, file, receiver, tw_ns, drms):
    seen, lines = set(), []
    for row in (shared / "data" / "satre-ranging-2022.txt").read_text().splitlines():
        _, hour, minute, second, delay, *_ = row.split()
        time = int(hour) * 3600 + int(minute) * 60 + int(second)
        lines.append(satre_line(time, float(delay), 1 + (time in seen)))
        seen.add(time)
    file("".join(lines), "modem.log")
    path = station_file(
        tmp_path, 'name = "satre"\nfile = "modem.log"', period=7200, ntl=119, start="00:07:00"
    )
    path.write_text(path.read_text() + f"receiver = {receiver}")
    metrokit.acquire(path)
    (row,) = metrokit.read(tmp_path / "itu" / "TWSIMA60.310").rows
    assert (row["tw_s"] * 1e9, row["drms_ns"], row["sttime_s"]) == approx(
        (tw_ns, drms, 29220), abs=1e-6, rel=0
    )


def test_the_epoch_holds_when_readings_are_missing():
    fit = fit_session(T[5:65], CURVE[5:65])
    assert (fit.tw_ns, fit.smp, fit.atl_s) == approx((262_000_000.123, 60, 59), abs=1e-5, rel=0)
    assert fit_session(T, CURVE, FitSettings(epoch_s=60)).tw_ns - fit.tw_ns == approx(2, abs=0.001)


@pytest.mark.parametrize("bad", [[3], [0, 119], list(range(40, 52)), list(range(0, 120, 9))])
@pytest.mark.parametrize("size", [8, 4e6])
def test_outliers(bad, size):
    noisy = CURVE + np.random.default_rng(1).normal(0, 0.4, 120)
    expected = np.polyfit(np.delete(T, bad) - 59.5, np.delete(noisy, bad) - 262e6, 2)[-1] + 262e6
    noisy[bad] += size
    fit = fit_session(T, noisy)
    assert (fit.outliers, fit.tw_ns) == approx((len(bad), expected), abs=1e-5, rel=0)


def test_too_few_readings():
    with pytest.raises(metrokit.MetrokitError, match="49 usable readings"):
        fit_session(T[:49], CURVE[:49])
