"""The SATRE modem. It only listens, unless the station's file lists commands to send."""

import functools
from collections.abc import Callable, Mapping
from pathlib import Path

import attrs

from metrokit import Table
from metrokit.acquisition import Line, Reading, StationSetup
from metrokit.timetransfer import read_amount
from metrokit_backends import satre_lines, transports
from metrokit_backends.satre import emulator

_SOURCES = ("tcp", "udp", "serial", "file")
_KEYS = ("name", *_SOURCES, "baud", "follow", "send", "timeout", "fields")


@attrs.frozen
class Modem:
    _connect: Callable[[Line | None], transports.Lines]
    _fields: Mapping[str, int]

    def lines(self, last: Line | None) -> transports.Lines:
        return self._connect(last)

    def parse(self, line: Line) -> Reading | None:
        return satre_lines.parse(line.text, self._fields)


class Satre:
    emulate = staticmethod(emulator.serve)

    def open(self, setup: StationSetup) -> Modem:
        settings = setup.backend.only(_KEYS)
        fields = settings.table("fields").only(satre_lines.CLASSIC)
        return Modem(
            _source(settings, setup), {name: fields.integer(name, least=2, most=99) for name in fields}
        )


def _source(settings: Table, setup: StationSetup) -> Callable[[Line | None], transports.Lines]:
    given = [key for key in _SOURCES if key in settings]
    if len(given) != 1:
        raise settings.error(
            None,
            'give exactly one of `tcp`, `udp`, `serial` and `file`, as in tcp = "127.0.0.1:2000". '
            "If the station's plugin has one, give `name` too, which replaces its whole backend.",
        )
    greeting = "".join(f"{command}\n" for command in settings.texts("send", ())).encode()
    if greeting and given[0] in ("udp", "file"):
        raise settings.error("send", "commands need `tcp` or `serial`. Remove them.")
    silence_s = read_amount(settings, "timeout", "s") if "timeout" in settings else 30.0
    if given == ["file"]:
        path, follow = setup.folder / settings.text("file"), settings.flag("follow", False)
        return functools.partial(_from_file, settings, path, follow)
    if given == ["serial"]:
        port, baud = settings.text("serial"), transports.read_baud(settings)
        return lambda last: transports.serial_lines(port, baud, greeting, silence_s)
    address = transports.read_address(settings, given[0])
    if given == ["udp"]:
        return lambda last: transports.udp_lines(address, satre_lines.ends_before)
    return lambda last: transports.tcp_lines(address, greeting, silence_s)


def _from_file(settings: Table, path: Path, follow: bool, last: Line | None) -> transports.Lines:
    if not (follow or path.is_file()):
        raise settings.error(
            "file", f"there is no file {path}. Check the path, or wait for it with follow = true."
        )
    return transports.file_lines(path, last, follow)
