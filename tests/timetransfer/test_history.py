import math

import numpy as np
import pytest
from pytest import approx

import metrokit
from world import World

RECORD = """
ageing = "ageing(months, 0.4[ns], 1[ns])"
calibrations = [
    { link = ["B", "A"], date = 53080, value = -6.0, u = 0.8 },
    { link = ["A", "B"], date = 52000, value = 10.0, u = 1.0 },
    { link = ["A", "B"], date = 53090, value = 1.0, u = 0.6 },
]
changes = [{ station = "B", date = 52850, u = 1.5, step = 3, description = "A new converter" }]
"""


def aged(days):
    return max(0.4 * math.sqrt(days / 30.4375) - 1, 0)


def test_corrections_and_agreement(file):
    link = metrokit.history(file(RECORD)).links["CAL(A,B)"]
    _, change, second, third = link.events
    assert (change.value_ns, second.correction_ns, third.correction_ns) == (7, -1, -5)
    assert second.u_correction_ns == approx(math.hypot(1, aged(1080), 1.5, 0.8))
    assert (second.agrees, third.agrees) == (True, False)
    assert (link.corrections.mean_ns, link.corrections.sd_ns) == approx((-3, 8**0.5))


@pytest.mark.parametrize("rule", [None, "abs(sin(months)) * 1[ns]"])
def test_the_uncertainty_never_falls_between_calibrations(file, rule):
    link = metrokit.history(file(RECORD), ageing=rule).links["CAL(A,B)"]
    assert (np.diff([link.u_ns(mjd) for mjd in np.arange(52000, 53080, 0.7)]) >= 0).all()
    assert (link.u_ns(51999), link.u_ns(53080)) == (None, 0.8)
    assert rule or link.u_ns(52900) == approx(math.hypot(1, aged(900), 1.5))


def test_section_6(cli, file):
    rows = (("INRIM", -0.76), ("NPL", -0.62), ("OP", -1.53))
    text = "".join(
        f'[[calibrations]]\nlink = ["{x}", "PTB"]\ndate = 53670\ncorrection = {c}\nu = 1\n' for x, c in rows
    )
    assert cli("history", file(text), "--format", "json").json["corrections"]["mean_ns"] == approx(
        -0.97, abs=0.005
    )


def test_saved_results_keep_their_correlation(tmp_path, cli, file):
    path = World(tmp_path / "data").write()
    site, link = (metrokit.calibrate(path, method=method) for method in ("site", "link"))
    for name, result in (("1", site), ("2", link), ("3", link)):
        metrokit.write(result, tmp_path / "record" / f"{name}.json")
    file("stray", "record/notes.txt")
    found = metrokit.history(tmp_path / "record", on=["2030-01-01"])
    _, second = found.links["CAL(VSL01,USNO01)"].events
    assert second.u_correction_ns == approx(metrokit.compare(link, site)["CAL(VSL01,USNO01)"].u)
    assert "notes.txt" in found.warnings[0] and "counts once" in found.warnings[1]


@pytest.mark.parametrize(
    ("old", "new", "phrase"),
    [
        ('station = "B"', 'station = "C"', "no calibrated link has C"),
        ("0.4[ns]", "0.4[m]", "do not match"),
        ("step", "stp", "'step'"),
    ],
)
def test_bad_records(cli, file, old, new, phrase):
    assert cli("history", file(RECORD.replace(old, new))).refused("budget.toml, line", phrase)


def test_a_change_before_the_first_calibration_is_pointed_out(file):
    assert (
        "not after the first calibration"
        in metrokit.history(file(RECORD.replace("52850", "52000"))).warnings[0]
    )


def test_a_recorded_step_that_the_files_lack_is_pointed_out(tmp_path, file):
    result = metrokit.calibrate(World(tmp_path / "data").write(), method="link")
    metrokit.write(result, tmp_path / "cal.json")
    old = result.links["CAL(VSL01,USNO01)"].previous.calr_ns
    record = f"""calibrations = [{{ link = ["VSL01", "USNO01"], date = 59000, value = {old}, u = 0.5 }}]
changes = [{{ station = "VSL01", date = 59500, step = 5, u = 0.1 }}]"""
    found = metrokit.history([file(record), tmp_path / "cal.json"])
    last = found.links["CAL(VSL01,USNO01)"].events[-1]
    assert last.correction_ns == approx(result["CAL(VSL01,USNO01)"].value - old - 5)
    assert not last.agrees and "check both" in found.warnings[-1]


def test_a_copy_of_the_record_changes_nothing(file, tmp_path):
    expected = metrokit.history(file(RECORD, "record.toml")).links["CAL(A,B)"].events
    file(RECORD, "record - Copy.toml")
    file(RECORD.replace("step = 3", "step = 4"), "record.toml.bak")
    found = metrokit.history(tmp_path)
    assert found.links["CAL(A,B)"].events == expected
    assert all(phrase in " ".join(found.warnings) for phrase in ("this change repeats", "record.toml.bak"))


def test_a_change_on_another_link_names_the_links_there_are(cli, file):
    text = RECORD.replace("date = 52850", "li = 5, date = 52850").replace(
        "date = 52000", "li = 1, date = 52000"
    )
    assert cli("history", file(text)).refused("B on LI 5", "A - B LI 1")
