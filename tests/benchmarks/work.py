"""The work that is timed. Each function does its imports, and gives the call to time; that gives the answer.

`scale` is 1, or 10 for the growth with size. `data` is a folder that `speed.py` has filled with simulated files.
"""

import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np


def _figures(scale):
    rng = np.random.default_rng(1)
    n = 5000 * scale
    return rng.uniform(1, 2, (n, 2)).tolist(), rng.uniform(0.01, 0.02, (n, 2)).tolist()


def products_metrokit(scale, data):
    from metrokit import measured

    values, sizes = _figures(scale)
    measured(1, "V") * measured(1, "A")  # the unit registry is loaded, as the peer's is

    def run():
        y = sum(
            measured(v, "V", u=uv, dof=10, name=f"v{n}") * measured(i, "A", u=ui, dof=20, name=f"i{n}")
            for n, ((v, i), (uv, ui)) in enumerate(zip(values, sizes, strict=True))
        )
        return y.value, y.u, sum(row.contribution for row in y.components()), y.dof

    return run


def products_pint(scale, data):
    import pint
    from uncertainties import ufloat

    values, sizes = _figures(scale)
    quantity = pint.UnitRegistry().Quantity

    def run():
        y = sum(
            quantity(ufloat(v, uv, f"v{n}"), "V") * quantity(ufloat(i, ui, f"i{n}"), "A")
            for n, ((v, i), (uv, ui)) in enumerate(zip(values, sizes, strict=True))
        ).magnitude
        return y.nominal_value, y.std_dev, sum(y.error_components().values())

    return run


def products_gtc(scale, data):
    from GTC import reporting, ureal

    values, sizes = _figures(scale)

    def run():
        y = sum(
            ureal(v, uv, 10, f"v{n}") * ureal(i, ui, 20, f"i{n}")
            for n, ((v, i), (uv, ui)) in enumerate(zip(values, sizes, strict=True))
        )
        return y.x, y.u, sum(row.u for row in reporting.budget(y, trim=0)), y.df

    return run


def series_metrokit(scale, data):
    from metrokit import measured, series

    values = np.random.default_rng(1).normal(5, 1, 100_000 * scale)
    series([0], "ns", u=1)

    def run():
        s = series(values, "ns", u=0.1) + measured(2, "ns", u=0.3)
        mean = s.mean()
        return mean.value, mean.u, s.u.sum()

    return run


def series_unumpy(scale, data):
    from uncertainties import ufloat, unumpy

    values = np.random.default_rng(1).normal(5, 1, 100_000 * scale)

    def run():
        s = unumpy.uarray(values, 0.1) + ufloat(2, 0.3)
        mean = s.mean()
        return mean.nominal_value, mean.std_dev, unumpy.std_devs(s).sum()

    return run


def trials_metrokit(scale, data):
    import metrokit

    metrokit.evaluate("jcgm101-9.3")

    def run():
        found = metrokit.evaluate("jcgm101-9.3", monte_carlo=metrokit.Sampling(trials=10**7 * scale, seed=1))
        found = found.outputs["dm"].monte_carlo
        return found.value, found.u, *found.shortest

    return run


def trials_metrolopy(scale, data):
    from metrolopy import UniformDist, gummy

    def run():
        air, weight, reference = (
            gummy(UniformDist(center=x, half_width=a)) for x, a in ((1.2, 0.1), (8000, 1000), (8000, 50))
        )
        dm = (gummy(100000, 0.05) + gummy(1.234, 0.02)) * (
            1 + (air - 1.2) * (1 / weight - 1 / reference)
        ) - 100000
        dm.p, dm.cimethod = 0.95, "shortest"
        gummy.simulate([dm], n=10**7 * scale)
        return dm.xsim, dm.usim, *dm.cisim

    return run


def start_metrokit(scale, data):
    """JCGM 100 H.1 has finite degrees of freedom, so it also pays for Student's t."""
    command = [Path(sysconfig.get_path("scripts"), "metrokit"), "budget", data / f"budget-{scale}.toml"]
    return lambda: [subprocess.run(command, capture_output=True).returncode]


def start_gtc(scale, data):
    return lambda: [subprocess.run([sys.executable, "-c", "import GTC"], capture_output=True).returncode]


def _files(data, kind, scale):
    return [path for year in range(scale) for path in sorted((data / kind / str(year)).iterdir())]


def cggtts_metrokit(scale, data):
    import metrokit

    paths = _files(data, "cggtts", scale)
    metrokit.read(paths[0])

    def run():
        refsys = np.concatenate([metrokit.read(path).tracks["refsys_ns"] for path in paths])
        return len(refsys), refsys.sum()

    return run


def cggtts_pycggtts(scale, data):
    import pycggtts

    paths = _files(data, "cggtts", scale)

    def run():
        refsys = []
        for path in paths:
            with path.open("rb") as stream:
                refsys += [track.data.refsys for track in pycggtts.load(stream).tracks]
        return len(refsys), 1e9 * sum(refsys)

    return run


def network_metrokit(scale, data):
    import metrokit

    paths = _files(data, "itu", scale)
    metrokit.read(paths[0])

    def run():
        network = metrokit.network(paths)
        assert len(network.triangles) == 220
        # Each session is two rows; each row that was left out had no partner.
        return [sum(2 * link.sessions + sum(link.series.left_out.values()) for link in network.links)]

    return run


def network_pandas(scale, data):
    import pandas

    paths = _files(data, "itu", scale)
    return lambda: [sum(len(pandas.read_csv(path, sep=r"\s+", comment="*", header=None)) for path in paths)]
