"""Any mutation of a valid file gives a result or a metrokit error, never a traceback."""

import contextlib
import io
import os
import re

import pytest
from hypothesis import given, settings, strategies as st

import kinds
from metrokit.cli import main

NASTY = [
    *(
        "",
        " ",
        "0",
        "-1",
        "1",
        "2",
        "0.5",
        "99",
        "999999999",
        "9" * 400,
        "1e308",
        "-1e308",
        "1e-320",
        "1e150",
        "nan",
        "inf",
    ),
    *(
        "true",
        "null",
        "[]",
        "[[]]",
        "[0]",
        "{}",
        '""',
        '"x"',
        '"0 ns"',
        '"1e300 ns"',
        '"1 m"',
        '"\\u0000"',
        '{ rule = "1/0" }',
    ),
    *("2024-01-01", "00:00:00", "*", "\n", ",", '"', "-", "é", "٣", "\0", "(", "=", "."),
]
TOKEN = re.compile(r'"[^"\n]*"|[\w.+:-]+|\S')
mutations = st.lists(
    st.tuples(
        st.sampled_from(["token", "value", "value", "word", "character", "cut", "drop", "double"]),
        st.randoms(use_true_random=False),
    ),
    min_size=1,
    max_size=2,
)


def mutated(text, kind, rng):
    if kind in ("drop", "double"):
        lines = text.splitlines(keepends=True) or [""]
        at = rng.randrange(len(lines))
        lines[at] *= 2 * (kind == "double")
        return "".join(lines)
    if kind == "cut":
        return text[: rng.randint(0, len(text))]
    pattern = {
        "token": TOKEN,
        "value": r'(?<=[=:] )("[^"\n]*"|[\w.+-]+)|-?\d[\d.]*',
        "word": r"\w+",
        "character": r"(?s).",
    }[kind]
    start, end = rng.choice([match.span() for match in re.finditer(pattern, text)] or [(0, 0)])
    return text[:start] + rng.choice(NASTY) + text[end:]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return kinds.lay_out(tmp_path_factory.mktemp("kinds"))


@pytest.mark.parametrize("name", kinds.COMMANDS)
@settings(max_examples=int(os.environ.get("METROKIT_MUTATIONS", 40)))
@given(changes=mutations)
def test_a_result_or_an_error(folder, name, changes):
    path = folder / name
    original = text = path.read_text(encoding="utf-8")
    for kind, rng in changes:
        text = mutated(text, kind, rng)
    path.write_text(text, encoding="utf-8")
    out, err = io.TextIOWrapper(io.BytesIO()), io.StringIO()
    try:
        with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
            status = main(kinds.command(folder, name))
    finally:
        path.write_text(original, encoding="utf-8")
    assert status == 0 or (status == 2 and "error: " in err.getvalue())
