"""Runs the manual.

On each page, in order and in one folder: a block marked `file=NAME` is saved; a `pycon` block is a doctest;
each `$` line of a `console` block is run, and must print the lines below it (`...` stands for any text).
"""

import doctest
import glob
import re
import shlex
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"(?ms)^```(\w+)(?: file=(\S+))?\n(.*?)^```", page.read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if any(kind in ("console", "pycon") for kind, _, _ in blocks(page))],
    ids=lambda p: p.name,
)
def test_examples(page, cli, file, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    names = {}
    for kind, name, text in blocks(page):
        if name:
            file(text, name)
        elif kind == "pycon":
            example, report = doctest.DocTestParser().get_doctest(text, names, page.name, None, 0), []
            doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(
                example, out=report.append, clear_globs=False
            )
            assert not report, report[0]
            names = example.globs
        elif kind == "console":
            for command, expected in re.findall(r"(?m)^\$ metrokit (.*)\n((?:(?!\$ ).*\n)*)", text):
                words = [
                    x
                    for word in shlex.split(command, comments=True)
                    for x in sorted(glob.glob(word)) or [word]
                ]
                run = cli(*words)
                assert run.status == (2 if expected.startswith("error:") else 0), run.err
                pattern = ".*".join(map(re.escape, re.split(r"\s*\.\.\.\s*", expected.strip())))
                assert re.search(pattern, run.err + run.out, re.DOTALL), run.err + run.out


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links(page):
    targets = re.findall(r"\]\((?!http)([\w./-]+)[#)]", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
