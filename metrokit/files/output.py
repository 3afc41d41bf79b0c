"""Writing that leaves the old file or the new one, never a part of either."""

import contextlib
import os
import shutil
from collections.abc import Iterable
from pathlib import Path

from metrokit.errors import MetrokitError
from metrokit.files.source import StrPath


def write_atomically(path: StrPath, content: str | bytes) -> None:
    data = content.encode("utf-8", "backslashreplace") if isinstance(content, str) else content
    path = Path(path)
    try:
        if path.exists() and not path.is_file():
            path.write_bytes(data)  # a device or a pipe cannot be replaced; a folder fails here
        else:
            _replace(path.resolve(), data)
    except OSError as error:
        raise MetrokitError(
            f"cannot be written ({error.strerror}). Check the folder, its permissions and the free space.",
            str(path),
        ) from None


def _replace(path: Path, data: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{path.name}.{os.urandom(4).hex()}.part")
    try:
        with scratch.open("xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        if path.exists():
            shutil.copymode(path, scratch)
        scratch.replace(path)
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()


def refuse_overwriting(targets: Iterable[StrPath], inputs: Iterable[StrPath]) -> None:
    """Raise if any of `targets` is one of the files that were read, under whatever name."""
    existing = {key: target for target in targets if (key := _file_key(target))}
    if not existing:
        return
    for key in map(_file_key, inputs):
        if key in existing:
            raise MetrokitError(
                "is one of the inputs, and inputs are never changed. Write to another place.",
                str(existing[key]),
            )


def _file_key(path: StrPath) -> tuple[int, int] | None:
    try:
        status = Path(path).stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino
