import csv
import io
import math

import numpy as np
import pytest
from pytest import approx

import metrokit
from metrokit.timetransfer import GnssSettings

HEAD = """CGGTTS     GENERIC DATA FORMAT VERSION = 2E
LAB = SIM
COMMENTS = simulated, a = b
COMMENTS =
CKSUM = 00

SAT CL  MJD  STTIME TRKL ELV AZTH   REFSV      SRSV     REFSYS    SRSYS  DSG IOE MDTR SMDT MDIO SMDI FR HC FRC CK
             hhmmss  s  .1dg .1dg    .1ns     .1ps/s     .1ns    .1ps/s .1ns     .1ns.1ps/s.1ns.1ps/s
"""


def track(sat="G08", refsys="+100", elv=900, dsg="3", frc="L1C"):
    text = f"{sat} FF 60000 001000  780 {elv:3}  100    +1513042    +28 {refsys:>11}    +10 {dsg:>4} 042  192  -49   99  -14  0  0 {frc} "  # noqa: E501
    return f"{text}{sum(text.encode()) % 256:02X}\n"


@pytest.mark.parametrize(
    ("name", "rows", "bad"),
    [
        ("javad/57490.cctf", 746, 0),
        ("trimble/57490.cctf", 718, 0),
        ("EZGTR60.258", 2236, 0),
        ("GZGTR560.258", 2097, 0),
        ("GZSY8259.506", 81, 1),
        ("GZSY8259.554", 88, 0),
    ],
)
def test_real_files_are_read_and_written(shared, file, name, rows, bad):
    read = metrokit.read(shared / "data" / "cggtts" / name)
    assert (len(read.tracks), read.bad_rows) == (rows, bad)
    again = metrokit.read(file(metrokit.render(read, "cggtts")))
    assert again.to_dict() | {"bad_rows": bad} == read.to_dict() and not again.warnings


def test_real_fields(shared):
    gtr = metrokit.read(shared / "data" / "cggtts" / "GZGTR560.258")
    assert gtr.tracks[0].tolist() == (
        *("G08", "FF", 60258, 600, 780, 24.5, 295.4, 151304.2, 2.8, -28.1, 1.0, 0.3, 42),
        *(19.2, -4.9, 9.9, -1.4, 5.7, -2.9, 0.5, 0, 0, "L1C"),
    )
    assert [(x.kind, x.value_ns, x.signal) for x in gtr.delays][3::3] == [
        ("INT", 25.8, "GPS P2"),
        ("CAB", 155.2, ""),
    ]
    syrlinks = metrokit.read(shared / "data" / "cggtts" / "GZSY8259.506").tracks[0]
    assert (syrlinks["refsys_ns"], syrlinks["elv_deg"]) == (-1085.9, 9.9) and np.isnan(syrlinks["refsv_ns"])


@pytest.mark.parametrize(
    ("reference", "options"),
    [
        ("cv", []),
        ("cv_noiono", ["--add-back-mdio"]),
        ("cv_el20", ["--elevation-mask", 20]),
        ("aiv", ["--mode", "all-in-view"]),
    ],
)
def test_openttp_epoch_by_epoch(shared, cli, reference, options):
    data = shared / "data" / "cggtts"
    run = cli("gnss", "--a", data / "javad", "--b", data / "trimble", *options, "--format", "csv")
    assert run.out.startswith("mjd,value_ns")
    ours = np.array(list(csv.reader(io.StringIO(run.out)))[1:], dtype=float)
    theirs = np.loadtxt(shared / "reference" / "gnss" / f"{reference}.txt")
    assert (ours[:, 0] - theirs[:, 0]) * 86400 == approx(theirs[:, 1] + 390, abs=0.01)
    assert ours[:, 1] == approx(theirs[:, 4 if reference == "aiv" else 2], abs=0.001, rel=0)
    assert reference == "aiv" or (ours[:, 2] == theirs[:, 3]).all()


def test_signals_are_never_mixed(shared, cli):
    gtr = shared / "data" / "cggtts" / "GZGTR560.258"
    assert cli("gnss", "--a", gtr, "--b", gtr).refused("L1C, L1P, L1X, L2C, L2P, L5C", "--signal")
    assert cli("gnss", "--a", gtr, "--b", gtr, "--signal", "L9").refused("L1C")
    assert not metrokit.gnss(gtr, gtr, GnssSettings(signal="l2p")).value_ns.any()
    javad = shared / "data" / "cggtts" / "javad"
    assert cli("gnss", "--a", gtr, "--b", javad, "--signal", "L1C").refused("do not overlap")


def test_weights(file):
    a = file(HEAD + track("G 8", "+100", 900) + track("G09", "+200", 300), "a")
    b = file(HEAD + track("G08", "+0", 900) + track("G09", "+0", 450), "b")
    assert metrokit.gnss(a, b).value_ns == approx([15])
    assert metrokit.gnss(a, b, GnssSettings(weighted=True)).value_ns == approx([(10 + 20 / 8) / (1 + 1 / 8)])
    assert metrokit.gnss(a, b, GnssSettings(weighted=True, mode="all-in-view")).value_ns == approx([12])


def test_bad_missing_and_repeated_rows_are_counted(file):
    rows = [
        *(track("G01"), track("G01")),
        *(track("G02"), track("G02", "+101")),
        track("G03").replace("+100", "+900"),
        track("G04")[:50] + "\n",
        track("G05", "1 00"),
        *(track("G06", "+9999999999"), track("G07", "***********")),
        track("G09", dsg="999"),
    ]
    a = file(HEAD + "".join(rows), "a")
    assert metrokit.read(a).tracks["dsg_ns"][-1] == 99.9
    series = metrokit.gnss(a, file(HEAD + track("G01", "-50"), "b"), names=("A", "B"))
    assert series.value_ns == approx([15])
    assert list(series.left_out.values()) == [3, 2, 2, 1]
    assert "line 13, 14, 15" in " ".join(series.warnings) and "1 repeated track" in " ".join(series.warnings)


def test_version_02(file):
    read = metrokit.read(file(HEAD.replace("2E", "02") + track("  8") + track("105", "-9999999998")))
    assert read.tracks["sat"].tolist() == ["G08", "R05"] and math.isclose(read.tracks["refsys_ns"][1], 0.2)
    assert read.header[1:] == (("COMMENTS", "simulated, a = b"), ("COMMENTS", ""))


def test_two_receivers_files_at_one_site_are_named(shared):
    folder = shared / "data" / "cggtts"
    mixed = metrokit.gnss([folder / "javad/57490.cctf", folder / "trimble/57491.cctf"], folder / "trimble")
    assert any(f"'NMI' in {folder / 'trimble/57491.cctf'}" in warning for warning in mixed.warnings)
    assert not any("differ" in x for x in metrokit.gnss(folder / "javad", folder / "trimble").warnings)
