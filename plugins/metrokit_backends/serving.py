"""An emulator's end of a connection, on loopback or a pseudo-terminal."""

import contextlib
import os
import random
import select
import socket
from collections.abc import Callable, Iterator
from typing import Protocol

from metrokit import EmulateOptions, MetrokitError

LOOPBACK = "127.0.0.1"


class Port(Protocol):
    address: str

    def connected(self, wait_s: float) -> bool: ...

    def send(self, data: bytes) -> None:
        """What nobody takes is lost, as from a real instrument."""

    def receive(self, wait_s: float) -> bytes: ...

    def drop(self) -> None: ...

    def close(self) -> None: ...


class _Tcp:
    def __init__(self, port: int) -> None:
        self._server = socket.create_server((LOOPBACK, port))
        self._client: socket.socket | None = None
        self.address = f"{LOOPBACK}:{self._server.getsockname()[1]}"

    def connected(self, wait_s: float) -> bool:
        if select.select([self._server], [], [], 0 if self._client else wait_s)[0]:
            self.drop()  # the newest client has the instrument
            self._client = self._server.accept()[0]
            self._client.settimeout(2)
            self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return self._client is not None

    def send(self, data: bytes) -> None:
        try:
            if self._client:
                self._client.sendall(data)
        except OSError:
            self.drop()

    def receive(self, wait_s: float) -> bytes:
        if not (self.connected(wait_s) and self._client and select.select([self._client], [], [], wait_s)[0]):
            return b""
        with contextlib.suppress(OSError):
            if data := self._client.recv(4096):
                return data
        self.drop()
        return b""

    def drop(self) -> None:
        if self._client:
            self._client.close()
        self._client = None

    def close(self) -> None:
        self.drop()
        self._server.close()


class _AlwaysThere:
    def connected(self, wait_s: float) -> bool:
        return True

    def drop(self) -> None:
        """There is no connection to drop."""


class _Udp(_AlwaysThere):
    def __init__(self, port: int) -> None:
        if not port:
            raise MetrokitError("UDP is sent to the port that `acquire` listens on. Give it with --port.")
        self._socket, self._port = socket.socket(socket.AF_INET, socket.SOCK_DGRAM), port
        self._socket.bind((LOOPBACK, 0))
        self.address = f"{LOOPBACK}:{port}"

    def send(self, data: bytes) -> None:
        with contextlib.suppress(OSError):
            self._socket.sendto(data, (LOOPBACK, self._port))

    def receive(self, wait_s: float) -> bytes:
        return b""

    def close(self) -> None:
        self._socket.close()


class _Pty(_AlwaysThere):
    def __init__(self, port: int) -> None:
        if not hasattr(os, "openpty"):
            raise MetrokitError("this system has no pseudo-terminals. Use --transport tcp.")
        import tty

        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        os.set_blocking(self._ours, False)
        self.address = os.ttyname(self._theirs)

    def send(self, data: bytes) -> None:
        with contextlib.suppress(BlockingIOError):
            os.write(self._ours, data)

    def receive(self, wait_s: float) -> bytes:
        return os.read(self._ours, 4096) if select.select([self._ours], [], [], wait_s)[0] else b""

    def close(self) -> None:
        os.close(self._ours)
        os.close(self._theirs)


@contextlib.contextmanager
def open_port(options: EmulateOptions, transports: tuple[str, ...]) -> Iterator[Port]:
    if options.transport not in transports:
        raise MetrokitError(
            f"this instrument has no transport '{options.transport}'. Choose {' or '.join(transports)}."
        )
    kinds: dict[str, Callable[[int], Port]] = {"tcp": _Tcp, "udp": _Udp, "pty": _Pty}
    try:
        port = kinds[options.transport](options.port)
    except OSError as error:
        raise MetrokitError(
            f"the emulator's port cannot be opened ({error.strerror}). Choose another --port."
        ) from None
    with contextlib.closing(port):
        yield port


def send_with_faults(port: Port, line: bytes, rng: random.Random) -> None:
    """Often in two pieces, sometimes after garbage, and rarely cut off by a dropped connection."""
    if rng.random() < 0.02:
        port.send(rng.randbytes(30) + b"\r\n")
    cut = rng.randrange(8, max(len(line), 9))
    port.send(line[:cut])
    if rng.random() < 0.002:
        port.drop()
    port.send(line[cut:])
