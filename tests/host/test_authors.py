"""What a plugin's author meets: the starts, the test kit, and the page that leads to a working plugin."""

import os
import re
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path
from types import SimpleNamespace

import attrs
import pytest

import metrokit
from metrokit import Plugins, hookimpl, measured
from metrokit.acquisition import Line, Reading
from metrokit.testing import check_backend, check_format, check_method
from metrokit_methods.site import Site

ROOT = Path(__file__).resolve().parents[2]


@pytest.mark.parametrize(
    ("kind", "command"), [("budget", "budget"), ("campaign", "calibrate"), ("station", "acquire")]
)
def test_each_start_runs(cli, tmp_path, kind, command):
    name = tmp_path / 'my "first"'
    assert cli("new", kind, name).status == 0
    run = cli(command, f"{name}.toml")
    assert run.status == 0 and "warning" not in run.err
    Path(f"{name}.toml").write_text("mine")
    assert cli("new", kind, name).refused("not overwritten")


def test_the_plugin_page_in_a_new_environment(tmp_path):
    """The environment borrows this one's packages, so that nothing is fetched."""
    venv.create(tmp_path / "env", with_pip=False)
    (site,) = (tmp_path / "env").glob("lib/*/site-packages")
    (site / "borrowed.pth").write_text(f"import site; site.addsitedir({sysconfig.get_path('purelib')!r})\n")
    page = (ROOT / "docs" / "first-plugin.md").read_text(encoding="utf-8")
    offline = {
        **os.environ,
        "PIP_NO_INDEX": "1",
        "PIP_NO_BUILD_ISOLATION": "0",
        "PIP_DISABLE_PIP_VERSION_CHECK": "1",
    }
    output = ""
    for name, text in re.findall(r"(?ms)^```(?:sh|toml file=(\S+))\n(.*?)^```", page):
        if name:
            (tmp_path / name).write_text(text)
            continue
        for command in text.splitlines():
            words = command.removeprefix("python -m ").split()
            run = subprocess.run(
                [tmp_path / "env" / "bin" / "python", "-m", *words],
                cwd=tmp_path,
                env=offline,
                capture_output=True,
                text=True,
            )
            assert run.returncode == 0, run.stdout + run.stderr
            output += run.stdout
    for expected in (
        "3 passed",
        "metrokit-acme 0.1.0",
        "CAL(ACME01,OP01)",
        "portable_clock(ACME01)",
        "delay = 0(10) ps",
    ):
        assert expected in output
    assert subprocess.run([sys.executable, "-c", "import metrokit_acme"], capture_output=True).returncode


# bridge and join need campaigns of their own, and go through the kit in their own tests.
@pytest.mark.parametrize("method", sorted(Plugins().provided("methods").keys() - {"bridge", "join"}))
def test_the_built_in_methods_pass_the_kit(method):
    assert check_method(method)


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("samples")
    result = metrokit.calibrate(metrokit.simulate(folder))
    for name in ("json", "circular-t"):
        metrokit.write(result, folder / name, name)
    found = {
        "itu": "itu/TWSIMA60.310",
        "cggtts": "cggtts/SIMA01/60310.cctf",
        "json": "json",
        "circular-t": "circular-t",
    }
    return {name: [folder / path] for name, path in found.items()}


@pytest.mark.parametrize("name", Plugins().provided("formats"))
def test_the_built_in_formats_pass_the_kit(name, samples):
    assert check_format(Plugins().find("formats", name).thing, samples.get(name, ())) is None


@pytest.mark.parametrize(
    ("change", "phrase"),
    [(lambda x: -x, "simulated truth"), (lambda x: x + measured(0, "ns", u=0.1), "in no budget")],
)
def test_the_kit_catches_a_bad_method(change, phrase):
    class Bad(Site):
        def estimate(self, campaign):
            found = super().estimate(campaign)
            return attrs.evolve(
                found, links=tuple(attrs.evolve(x, value=change(x.value)) for x in found.links)
            )

    with pytest.raises(AssertionError, match=phrase):
        check_method(
            "bad", plugins=Plugins([SimpleNamespace(metrokit_methods=hookimpl(lambda: {"bad": Bad()}))])
        )


@pytest.mark.parametrize(("strict", "phrase"), [(False, "unknown key"), (True, "only BadLineError")])
def test_the_kit_catches_a_bad_backend(strict, phrase):
    class Bad:
        def open(self, setup):
            setup.backend.only(["name"] if strict else list(setup.backend))
            return self

        def lines(self, last):
            yield Line("5.0", 0)

        def parse(self, line):
            return Reading(time=0, delay_ns=float(line.text))

    with pytest.raises(AssertionError, match=phrase):
        check_backend(Bad(), {})


def test_the_kit_catches_a_greedy_reader(file):
    with pytest.raises(AssertionError, match="recognises"):
        check_format(SimpleNamespace(recognises=lambda source: True, read=lambda source: 1), [file("x")])
