"""Reading and writing through the format plugins."""

from pathlib import Path
from typing import Any

from metrokit.errors import MetrokitError
from metrokit.files.output import refuse_overwriting, write_atomically
from metrokit.files.source import StrPath
from metrokit.hookspecs import WriteOptions, Writer
from metrokit.host.job import Job
from metrokit.host.registry import Plugins, installed_plugins


def read(path: StrPath, *, plugins: Plugins | None = None) -> Any:
    """What a file holds, in whichever known format it is."""
    job = Job(plugins)
    return job.parse(job.journal.read(path))[1]


def render(
    thing: object, format: str = "text", *, digits: int = 2, plugins: Plugins | None = None
) -> str | bytes:
    """A result in a format: text, or bytes if the format is binary."""
    plugins = plugins or installed_plugins()
    writer = plugins.find("formats", format).thing
    if not (isinstance(writer, Writer) and writer.accepts(thing)):
        able = [name for name, other in _writers(plugins).items() if other.accepts(thing)]
        raise MetrokitError(f"the format '{format}' cannot show this. Choose one of: {', '.join(able)}.")
    return writer.write(thing, WriteOptions(digits=digits))


def write(
    thing: object,
    path: StrPath,
    format: str | None = None,
    *,
    digits: int = 2,
    plugins: Plugins | None = None,
) -> None:
    """Write a result atomically, by default in the format that the name's ending selects, else as text."""
    plugins = plugins or installed_plugins()
    provenance = getattr(thing, "provenance", None)
    refuse_overwriting([path], [file.path for file in provenance.files] if provenance else [])
    write_atomically(
        path, render(thing, format or format_for(path, plugins) or "text", digits=digits, plugins=plugins)
    )


def format_for(path: StrPath, plugins: Plugins) -> str | None:
    suffix = Path(path).suffix.lower()
    names = [name for name, writer in _writers(plugins).items() if suffix in writer.suffixes]
    if len(names) > 1:
        raise MetrokitError(
            f"the formats {', '.join(names)} all write {suffix} files. Choose one with --format."
        )
    return names[0] if names else None


def _writers(plugins: Plugins) -> dict[str, Writer]:
    return {name: x.thing for name, x in plugins.provided("formats").items() if isinstance(x.thing, Writer)}
