"""One small valid file of each kind that metrokit reads, and a command that shows what it holds."""

import shutil
from pathlib import Path

import metrokit
from world import World

SAMPLES = Path(__file__).parent / "samples" / "format-1"

BUDGET = """title = "Câble à 20 °C"
[facts]
on = true
length = "10 m"
[inputs.V]
observations = { file = "readings.csv", column = "V" }
unit = "µV"
ensemble = "e"
[inputs.I]
observations = [1.0, 1.2, 0.9, 1.1]
unit = "mA"
ensemble = "e"
[inputs.t]
value = 20
unit = "degC"
distribution = "trapezoid"
half_width = { rule = "0.01[K/m] * length" }
beta = 0.5
when = "on and length > 1[m]"
[inputs.g]
value = 1
expanded = "1 %"
k = 2
dof = 8
[inputs.d]
from = { result = "result.json", output = "delay" }
[[correlations]]
between = ["t", "g"]
r = 0.3
[fits.line]
x = [1, 2, 3, 4]
y = [1.1, 1.9, 3.2, 3.9]
intercept = "a"
slope = "b"
[outputs.R]
model = "V / I * g**2 * (a + b) * (1 + 0.004[1/K] * (t - 20[degC])) * sqrt(d / 50[ns])"
unit = "ohm"
upper = 1
[coverage]
p = 0.95
"""
READINGS = "n,V,note\n1,5.07,déjà\n2,4.94,\n3,5.05,x\n4,4.9,y\n"
ISSUE = """CIRCULAR T 1 (simulated)
1 - Difference between UTC and its local realizations UTC(k) and corresponding uncertainties.
       MJD                   60304    60309     uA    uB    u
VSL  (Delft)                   0.5        -    0.2   1.4   1.4 (1)
USNO (Washington DC)          -0.0      1.1    0.2    NC     -
5 - Time links used for the computation of TAI.
  Link     Type      Equipment     Cal_ID1/Cal_ID2   uStb/ns uCal/ns uAg/ns  Al/ns YYMM
AAA /PTB  GPS MC   MK01  /PT13   NA_Al    /1001-2025    1.5      7.3   1.9   -19.2 2406
BBB /PTB      NL
"""
ONE_SECOND = """* A6031000.04B
* UTC(LAB) - CLOCK = +0.000000000100 60310 000000
* CLOCK - 1PPSREF = -0.000000000020
* 1PPSREF - 1PPSTX = +0.000000003000
* DATA = 1PPSTX - 1PPSRX
60310 000400 0.262939120858
60310 000401 0.262939124858
"""

# By file: the command, in which a word with a dot or a slash is a path in the folder.
COMMANDS = {
    "budget.toml": "budget budget.toml --second-order --trials 300 --seed 1",
    "readings.csv": "budget budget.toml",
    "result.json": "budget budget.toml --trials 300 --seed 1",
    "campaign.toml": "calibrate campaign.toml --method link",
    "summaries.toml": "calibrate summaries.toml",
    "site.toml": "calibrate summaries.toml",
    "calibration.json": "convert calibration.json",
    "archive.json": "convert archive.json",
    "itu/TWUSNO60.001": "calibrate campaign.toml",
    "itu/TWVSL60.001": "network itu/",
    "seconds.txt": "convert seconds.txt --format csv",
    "tracks.cctf": "gnss --a tracks.cctf --b other.cctf",
    "cirt.1": "convert cirt.1 --format csv",
    "station.toml": "reduce station.toml LAB01-60310.raw -o out/",
    "LAB01-60310.raw": "reduce station.toml LAB01-60310.raw -o out/",
    "record.toml": "history record.toml --on 55000",
    "series.json": "health series.json",
    "series.csv": "health series.csv",
}


def lay_out(folder):
    shutil.copytree(SAMPLES, folder, dirs_exist_ok=True)
    (folder / "campaign.toml").rename(folder / "summaries.toml")
    World(folder, ("VSL01", "USNO01", "VSL01")).write('max_gap = "4 h"\nstations.VSL01.portable_clock = true')
    tracks = metrokit.simulate(folder / "simulated", stations=2).parent / "cggtts" / "SIMA01" / "60310.cctf"
    tracks = "".join(tracks.read_text().splitlines(keepends=True)[:32])
    shutil.rmtree(folder / "simulated")
    texts = {"budget.toml": BUDGET, "readings.csv": READINGS, "cirt.1": ISSUE, "seconds.txt": ONE_SECOND}
    for name, text in {**texts, "tracks.cctf": tracks, "other.cctf": tracks}.items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder


def command(folder, name):
    shutil.rmtree(folder / "out", ignore_errors=True)
    return [str(folder / word) if "." in word or "/" in word else word for word in COMMANDS[name].split()]
