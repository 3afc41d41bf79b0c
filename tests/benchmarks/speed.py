"""metrokit beside its peers, in one run: `python tests/benchmarks/speed.py [--growth] [WORK...]`.

The two sides take turns, each time in a process of its own. The time is the best call, after the imports.
"""

import json
import re
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import work

# The work, the peer, the least ratio, and the relative tolerance within which the answers must agree.
ROWS = [
    ("products", "pint", 2, 1e-9),
    ("products", "gtc", 50, 1e-9),
    ("series", "unumpy", 200, 1e-9),
    ("trials", "metrolopy", 1.5, 3e-3),
    ("start", "gtc", 1.3, 0),
    ("cggtts", "pycggtts", 10, 1e-9),
    ("network", "pandas", 1, 0),
]
NETWORK_MB = 500
ROUNDS = 5


def measure_here(name, scale, data):
    run = getattr(work, name)(int(scale), Path(data))
    times = []
    while len(times) < 2 or (sum(times) < 4 and len(times) < 15):
        start = time.perf_counter()
        answer = run()
        times.append(time.perf_counter() - start)
    who = resource.RUSAGE_CHILDREN if name.startswith("start") else resource.RUSAGE_SELF
    megabytes = resource.getrusage(who).ru_maxrss / 1024
    print(json.dumps([min(times), np.median(times), megabytes, [float(x) for x in answer]]))


def in_own_process(*arguments):
    return subprocess.run(
        [sys.executable, __file__, *map(str, arguments)], stdout=subprocess.PIPE, check=True
    ).stdout


def measure(name, scale, data):
    return json.loads(in_own_process("--measure", name, scale, data))


def prepare(data, years):
    """A simulated year of 12 stations; further years are that one, moved in time."""
    import metrokit

    data, years = Path(data), int(years)
    budget = metrokit.budget_source("jcgm100-h1")
    (data / "budget-1.toml").write_text(budget)
    more = "".join(f"[inputs.x{i}]\nu = 1\nunit = 'nm'\n" for i in range(81))
    (data / "budget-10.toml").write_text(
        budget.replace('model = "', f'model = "{"".join(f"x{i} + " for i in range(81))}') + more
    )
    metrokit.simulate(data / "source", stations=12, days=365)
    for year in range(years):
        for kind in ("itu", "cggtts"):
            (data / kind / str(year)).mkdir(parents=True)
        for path in (data / "source" / "itu").glob("TWSIM*"):
            mjd = int(path.name[-6:].replace(".", ""))
            text = re.sub(r"(?m)^.*MOB01.*\n", "", path.read_text()).replace(
                f" 23 {mjd} ", f" 23 {mjd + 365 * year} "
            )
            (data / "itu" / str(year) / path.name).write_text(text)
        for path in (data / "source" / "cggtts" / "SIMA01").iterdir():
            (data / "cggtts" / str(year) / path.name).write_bytes(path.read_bytes())


def main(arguments):
    growth, chosen = "--growth" in arguments, [x for x in arguments if not x.startswith("-")]
    rows = [row for row in ROWS if row[0] in chosen or not chosen]
    good = True
    with tempfile.TemporaryDirectory() as data:
        if {"start", "cggtts", "network"} & {row[0] for row in rows}:
            in_own_process("--prepare", data, 10 if growth else 1)
        print(
            "| work | peer | metrokit, s | peer, s | ratio | at least | metrokit, MB | |\n" + "|---" * 8 + "|"
        )
        for name, peer, least, tolerance in rows:
            rounds = [
                [measure(f"{name}_{side}", 1, data) for side in ("metrokit", peer)] for _ in range(ROUNDS)
            ]
            (seconds, _, megabytes, answer), (their_seconds, *_, theirs) = map(min, zip(*rounds, strict=True))
            assert np.allclose(answer[: len(theirs)], theirs, rtol=tolerance, atol=0), (name, answer, theirs)
            met = their_seconds / seconds >= least and (name != "network" or megabytes < NETWORK_MB)
            good &= met
            figures = f"{seconds:.3g} | {their_seconds:.3g} | {their_seconds / seconds:.3g} | {least} | {megabytes:.0f}"
            print(f"| {name} | {peer} | {figures} | {'met' if met else 'MISSED'} |", flush=True)
        if growth:
            print("\n| work, ten times as large | time grows by | memory grows by |\n|---|---|---|")
            # Medians, as the best of many short calls would be luckier than the best of a few long ones.
            for name in dict.fromkeys(row[0] for row in rows):
                before, larger, after = (
                    measure(f"{name}_metrokit", scale, data)[1:3] for scale in (1, 10, 1)
                )
                time_ratio, memory_ratio = np.divide(larger, np.mean([before, after], axis=0))
                print(f"| {name} | {time_ratio:.1f} | {memory_ratio:.1f} |", flush=True)
    return 0 if good else 1


if __name__ == "__main__":
    step = {"--measure": measure_here, "--prepare": prepare}.get(sys.argv[1] if sys.argv[1:] else "")
    sys.exit(step(*sys.argv[2:]) if step else main(sys.argv[1:]))
