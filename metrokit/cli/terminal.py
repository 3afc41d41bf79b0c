"""Standard output, standard error and progress bars."""

import re
import sys
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

from metrokit.errors import MetrokitError

T = TypeVar("T")

_QUIET_S = 0.5
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def say(level: str, message: object) -> None:
    """A line on standard error. Text from a file must not drive the terminal."""
    print(f"{level}:", _CONTROL.sub(" ", str(message)), file=sys.stderr, flush=True)


def show(content: str | bytes) -> None:
    if isinstance(content, str):
        encoding = sys.stdout.encoding if sys.stdout.isatty() else "utf-8"
        content = content.encode(encoding, "backslashreplace")
    elif sys.stdout.isatty() and b"\0" in content:
        raise MetrokitError("this format is binary. Write it to a file with -o.")
    try:
        sys.stdout.flush()
        sys.stdout.buffer.write(content)
        sys.stdout.buffer.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        raise MetrokitError(
            f"standard output cannot be written ({error.strerror}). Check the free space."
        ) from None


def progress_bar(items: Iterable[T], description: str, total: int | None) -> Iterator[T]:
    """The bar appears only once the work has proved long."""
    start, remaining = time.monotonic(), iter(items)
    for done, item in enumerate(remaining, 1):
        yield item
        if time.monotonic() - start > _QUIET_S:
            from rich.console import Console
            from rich.progress import Progress

            with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
                task = bar.add_task(description, total=total, completed=done)
                for later in remaining:
                    yield later
                    bar.advance(task)
