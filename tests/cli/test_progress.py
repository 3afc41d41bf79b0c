import os
import subprocess
import sys

import pytest


@pytest.mark.parametrize("terminal", [True, False])
def test_a_bar_shows_on_a_terminal_only(tmp_path, terminal):
    program = (
        "import sys; from metrokit.cli import main, terminal; terminal._QUIET_S = 0; "
        "sys.exit(main(['budget', 'ea402-s9', '--trials', '2e5']))"
    )
    ours, theirs = os.openpty() if terminal else os.pipe()
    subprocess.run(
        [sys.executable, "-c", program],
        stdout=subprocess.DEVNULL,
        stderr=theirs,
        env={**os.environ, "TERM": "xterm"},
        check=True,
    )
    os.write(theirs, b"end")
    shown = os.read(ours, 65536)
    os.close(ours)
    os.close(theirs)
    assert (b"Monte Carlo" in shown) == terminal
