"""From what users name (files, folders, patterns) to the files meant."""

import glob
import os
from collections.abc import Iterable
from pathlib import Path

from metrokit.errors import MetrokitError
from metrokit.files.source import StrPath

Paths = StrPath | Iterable[StrPath]


def find_files(names: Paths, base: Path = Path()) -> list[Path]:
    """Each file once, in a stable order. Folders are searched to any depth, less their hidden entries."""
    found: dict[str, Path] = {}
    for name in [names] if isinstance(names, str | os.PathLike) else names:
        if isinstance(name, Path) and not base.parts and os.path.isfile(name):  # noqa: PTH113 (the quick way for thousands)
            found.setdefault(os.path.normpath(name), name)
            continue
        files = [file for match in _matches(os.fspath(name), base) for file in _files_under(match)]
        if not files:
            raise MetrokitError(f"no file matches '{base / name}'. Check the path.")
        for file in files:
            found.setdefault(os.path.normpath(file), file)
    return list(found.values())


def _matches(name: str, base: Path) -> list[Path]:
    if os.path.exists(base / name):  # noqa: PTH110 (Path.exists raises on an overlong name)
        return [base / name]
    if "\0" in name:
        return []
    return [base / match for match in sorted(glob.glob(name, root_dir=base, recursive=True))]  # noqa: PTH207


def _files_under(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    files = []
    for folder, folders, names in os.walk(path, onerror=_unreadable):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        files += [Path(folder, name) for name in sorted(names) if not name.startswith(".")]
    return files


def _unreadable(error: OSError) -> None:
    raise MetrokitError(f"cannot be listed ({error.strerror}). Check its permissions.", str(error.filename))
