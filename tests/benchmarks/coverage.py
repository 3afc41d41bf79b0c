"""Each method's error over many simulated campaigns: `python tests/benchmarks/coverage.py [CAMPAIGNS]`."""

import json
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import metrokit

METHODS = ("site", "link", "gps-link", "triangle")


def errors(seed):
    """By method: the first link's error, u and U. One link a campaign, so that the errors are independent."""
    found = {}
    with tempfile.TemporaryDirectory() as folder:
        campaign = metrokit.simulate(folder, seed=seed)
        truth = json.loads(Path(folder, "truth.json").read_text())
        for method in METHODS:
            result = metrokit.calibrate(campaign, method=method)
            name, output = next(iter(result.outputs.items()))
            found[method] = (
                output.quantity.value - truth[result.links[name].technique][name],
                output.quantity.u,
                output.U,
            )
    return found


def main(campaigns=500):
    with ProcessPoolExecutor() as pool:
        found = list(pool.map(errors, range(campaigns)))
    print(
        "| method | mean error, ns | its standard error | SD of the errors | mean u | truth within the 95 % interval |"
    )
    print("|---|---|---|---|---|---|")
    good = True
    for method in METHODS:
        error, u, expanded = np.array([x[method] for x in found]).T
        scatter, covered = error.std(ddof=1), np.mean(np.abs(error) <= expanded)
        standard_error = scatter / np.sqrt(campaigns)
        print(
            f"| `{method}` | {error.mean():+.3f} | {standard_error:.3f} | {scatter:.2f} | "
            f"{u.mean():.2f} | {100 * covered:.1f} % |"
        )
        good &= abs(error.mean()) <= 3 * standard_error and covered >= 0.93
    return 0 if good else 1


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
