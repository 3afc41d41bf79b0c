"""Finding plugins, and looking up what they provide."""

import functools
import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from importlib import metadata
from typing import Any

import attrs
import pluggy

from metrokit import hookspecs
from metrokit.budget.functions import BUILT_IN
from metrokit.errors import MetrokitError, MetrokitWarning, suggest
from metrokit.timetransfer.stations import Station, station_name

_FITS: dict[str, Callable[[object], bool]] = {
    "methods": lambda thing: isinstance(thing, hookspecs.Method),
    "backends": lambda thing: isinstance(thing, hookspecs.Backend),
    "formats": lambda thing: isinstance(thing, hookspecs.Reader | hookspecs.Writer),
    "rules": callable,
    "stations": lambda thing: isinstance(thing, Station),
    "budgets": lambda thing: isinstance(thing, str | os.PathLike),
}
KINDS = tuple(_FITS)


@attrs.frozen
class Provided:
    """Something that a plugin provides, and the package that it came in."""

    thing: Any
    package: str
    version: str


class Plugins:
    """A set of plugins: those that are installed, and any `extra` modules or objects with hooks."""

    def __init__(self, extra: Iterable[object] = (), *, installed: bool = True) -> None:
        self._manager = pluggy.PluginManager("metrokit")
        self._manager.add_hookspecs(hookspecs)
        self._origins: dict[str, tuple[str, str]] = {}
        self._provided: dict[str, dict[str, Provided]] = {}
        self.failures: list[str] = []
        for entry in metadata.entry_points(group="metrokit") if installed else ():
            package, version = _package_of(entry.dist) if entry.dist else (entry.module, "")
            self._register(entry.load, entry.value, package, version)
        for plugin in extra:
            name = getattr(plugin, "__name__", type(plugin).__name__)
            self._register(
                functools.partial(lambda x: x, plugin), name, name, getattr(plugin, "__version__", "")
            )

    def _register(self, load: Callable[[], object], name: str, package: str, version: str) -> None:
        key = f"{name} #{len(self._origins)}"
        self._origins[key] = package, version
        try:
            plugin = load()
            if not self._manager.is_registered(plugin):
                self._manager.register(plugin, key)
                self._manager.check_pending()
        except (Exception, SystemExit) as error:
            self._manager.unregister(name=key)
            self._fail(f"The plugin {name} of the package {package} failed to load", error)

    def _fail(self, what: str, error: BaseException) -> None:
        self.failures.append(f"{what} ({type(error).__name__}: {error}).")
        warnings.warn(self.failures[-1], MetrokitWarning, stacklevel=2)

    def provided(self, kind: str) -> Mapping[str, Provided]:
        """Everything of one kind: "methods", "backends", "formats", "rules", "stations" or "budgets"."""
        if kind not in self._provided:
            found = {name: Provided(None, "metrokit", "") for name in BUILT_IN} if kind == "rules" else {}
            for name, entry in self._collect(kind):
                if name in found:
                    raise MetrokitError(
                        f"the packages {found[name].package} and {entry.package} both provide '{name}' among "
                        f"their {kind}. Uninstall one of them, or rename it in one."
                    )
                found[name] = entry
            self._provided[kind] = {
                name: found[name] for name in sorted(found) if found[name].thing is not None
            }
        return self._provided[kind]

    def _collect(self, kind: str) -> Iterator[tuple[str, Provided]]:
        # Each plugin is called by itself, so that one's failure leaves the others, and each name has an owner.
        for implementation in getattr(self._manager.hook, f"metrokit_{kind}").get_hookimpls():
            package, version = self._origins[implementation.plugin_name]
            try:
                things = dict(implementation.function() or {})
                for name, thing in things.items():
                    if not (isinstance(name, str) and _FITS[kind](thing)):
                        raise TypeError(f"{name!r} does not follow the protocol for {kind}")
            except (Exception, SystemExit) as error:
                self._fail(f"metrokit_{kind} of the package {package} failed", error)
                continue
            for name, thing in things.items():
                yield station_name(name) if kind == "stations" else name, Provided(thing, package, version)

    @functools.cached_property
    def readers(self) -> Mapping[str, hookspecs.Reader]:
        """The formats that can be read."""
        return {
            name: x.thing
            for name, x in self.provided("formats").items()
            if isinstance(x.thing, hookspecs.Reader)
        }

    def find(self, kind: str, name: str) -> Provided:
        """One thing by name, in any letter case."""
        known = self.provided(kind)
        if name in known:
            return known[name]
        for candidate, entry in known.items():
            if candidate.lower() == name.strip().lower():
                return entry
        raise MetrokitError(
            " ".join([f"unknown {kind[:-1]} '{name}'.", suggest(name, known, kind), *self.failures])
        )


@functools.cache
def _package_of(distribution: metadata.Distribution) -> tuple[str, str]:
    fields = distribution.metadata
    return fields["Name"], fields["Version"]


@functools.cache
def installed_plugins() -> Plugins:
    return Plugins()
