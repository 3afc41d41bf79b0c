"""What the long-running commands share: stopping on a signal, and telling as they go."""

import contextlib
import signal
import threading
from collections.abc import Iterator
from typing import Annotated

import typer

from metrokit.cli import terminal

Duration = Annotated[
    float | None, typer.Option(min=0, max=1e9, metavar="SECONDS", help="Stop after this long.")
]


@contextlib.contextmanager
def stopping(duration_s: float | None) -> Iterator[threading.Event]:
    """An event that SIGTERM, Ctrl-C or the end of the duration sets."""
    stop = threading.Event()

    def ask(*_: object) -> None:
        # A handler may interrupt a wait on this very event, and must not take its lock.
        threading.Thread(target=stop.set).start()

    earlier = {number: signal.signal(number, ask) for number in (signal.SIGTERM, signal.SIGINT)}
    timer = threading.Timer(duration_s or 0, stop.set)
    if duration_s is not None:
        timer.start()
    try:
        yield stop
    finally:
        timer.cancel()
        for number, handler in earlier.items():
            signal.signal(number, handler)


def report(level: str, text: str) -> None:
    if level == "address":
        terminal.show(f"{text}\n")
    else:
        terminal.say(level, text)
