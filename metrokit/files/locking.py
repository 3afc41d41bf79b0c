"""Locks between processes, which the operating system releases if one dies."""

import contextlib
import io
import sys
from collections.abc import Iterator
from pathlib import Path

from metrokit.errors import MetrokitError


@contextlib.contextmanager
def locked(path: Path, busy: str | None = None) -> Iterator[None]:
    """Hold the lock file `path`. With the message `busy`, refuse instead of waiting for another holder."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        file = io.FileIO(path, "a")
    except OSError as error:
        raise MetrokitError(
            f"cannot be written ({error.strerror}). Check its permissions and the free space.",
            str(path.parent),
        ) from None
    with file:
        try:
            _lock(file.fileno(), wait=busy is None)
        except OSError as error:
            raise MetrokitError(
                busy or f"cannot be locked ({error.strerror}). Use a local disk.", str(path.parent)
            ) from None
        yield


def _lock(descriptor: int, wait: bool) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_LOCK if wait else msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)
