import json
import os

import pytest

TEXT = 'inputs.x = { value = 1.23456, u = 0.1234 }\noutputs.y.model = "x"'


def test_the_ending_selects_the_format(cli, file, tmp_path):
    assert cli("budget", file(TEXT), "-o", tmp_path / "new" / "r.json") == (0, "", "")
    assert json.loads((tmp_path / "new" / "r.json").read_text())["outputs"]["y"]["u"] == 0.1234


def test_digits(cli, file):
    assert "y = 1.235(123)" in cli("budget", file(TEXT), "--digits", "3").out


def test_an_input_is_never_overwritten(cli, file, tmp_path):
    path = file(TEXT)
    (tmp_path / "alias").symlink_to(path)
    assert cli("budget", path, "-o", tmp_path / "alias").refused("inputs")
    assert path.read_text() == TEXT


def test_a_failed_write_leaves_the_old_file(cli, file, tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    old, path = file("old", "r.json"), file(TEXT)
    monkeypatch.setattr(os, "fsync", full)
    assert cli("budget", path, "-o", old).refused("No space left")
    assert old.read_text() == "old" and len(list(tmp_path.iterdir())) == 2


@pytest.mark.parametrize("arguments", [["budget"], ["budget", "x", "--nonsense"], ["nonsense"]])
def test_bad_usage(cli, arguments):
    assert cli(*arguments).refused("Usage")
