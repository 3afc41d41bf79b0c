"""Station files and emulators for the tests. Everything is simulated, and on loopback."""

import contextlib
import queue
import socket
import threading

import metrokit
from metrokit import EmulateOptions

START_MJD = 60310
START = 1704067200  # the same instant in Unix time


def station_file(
    folder, backend, name="SIMA01", partner="SIMB01", period=40, ntl=29, start="00:00:02", own="", extra=""
):
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{name}.toml"
    path.write_text(
        f"""{extra}
[station]
name = "{name}"
latitude = 50
longitude = 10
height = 100
{own or "refdelay = 0"}
[backend]
{backend}
[links.23]
satellite = "SIMULATED"
[schedule]
period = {period}
ntl = {ntl}
[[schedule.slots]]
start = "{start}"
partner = "{partner}"
code = 7
"""
    )
    return path


def free_udp_port():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Background:
    """Runs a function that takes `stop` and `report`, and keeps what it reported."""

    def __init__(self, function, *arguments):
        self.stop, self.heard, self.reports, self.result = threading.Event(), queue.Queue(), [], None

        def run():
            try:
                self.result = function(*arguments, stop=self.stop, report=self._report)
            except Exception as error:
                self.heard.put(("failed", error))

        self.thread = threading.Thread(target=run)
        self.thread.start()

    def _report(self, level, text):
        self.reports.append((level, text))
        self.heard.put((level, text))

    def wait_for(self, wanted, phrase=""):
        while True:
            level, text = self.heard.get(timeout=60)
            if level == "failed":
                raise text
            if level == wanted and phrase in text:
                return text

    def close(self):
        self.stop.set()
        self.thread.join()


@contextlib.contextmanager
def emulator(backend, path=None, **options):
    """Gives the address."""
    with contextlib.closing(
        Background(metrokit.emulate, backend, path, EmulateOptions(**options))
    ) as running:
        yield running.wait_for("address")


def satre_line(second, delay, receiver=1, code=7, power=-57.0):
    """In the layout of the real `Rx1:` lines."""
    day, rest = divmod(second, 86400)
    stamp = f"2024/01/{day + 1:02};{rest // 3600:02}:{rest // 60 % 60:02}:{rest % 60:02}"
    head = f"Rx{receiver}:{stamp};425;00000;INT;0_0;"
    if delay is None:
        return f"{head}TLwnyin;T;0;{code:2}\n"
    tail = f"0.003; -0.000;  0.009; 0.005;  0.000;  0.000; 0.000;  0.0000; 70000013.001;{power:5.1f}; 70.9"
    return f"{head}TLtyycy;T;0;{code:2};425;{delay:13.3f};{tail}\n"
