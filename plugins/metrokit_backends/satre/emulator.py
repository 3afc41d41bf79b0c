"""A SATRE modem's output, from the simulated world."""

import itertools
import random
import threading
import time
from collections.abc import Callable

from metrokit import EmulateOptions
from metrokit.acquisition import StationSetup, to_unix
from metrokit_backends import satre_lines, serving
from metrokit_backends.simulated.modem import SimulatedModem


def serve(
    setup: StationSetup, options: EmulateOptions, stop: threading.Event, report: Callable[[str, str], None]
) -> None:
    if "fields" in setup.backend:
        raise setup.backend.error(
            "fields", "the emulator sends the usual positions only. Remove this to rehearse."
        )
    modem, rng = SimulatedModem(setup), random.Random(0)
    with serving.open_port(options, ("tcp", "udp", "pty")) as port:
        report("address", port.address)
        modem.tell_truth(report)
        while not (stop.is_set() or port.connected(0.1)):
            pass
        first = int(time.time()) if options.start_mjd is None else to_unix(options.start_mjd)
        began = time.monotonic()
        for second in itertools.count(first):
            if stop.wait(max(0.0, began + (second - first) / options.speed - time.monotonic())):
                return
            port.connected(0)
            stamp = satre_lines.time_stamp(second)
            texts = [f"{'%Tx >' if modem.percent else 'Tx :'}{stamp};{modem.serial};00000;SIM;1_0;TLyyny"]
            texts += [satre_lines.write(reading, modem.percent) for reading in modem.readings(second)]
            for text in texts:
                if options.faults:
                    serving.send_with_faults(port, f"{text}\r\n".encode(), rng)
                else:
                    port.send(f"{text}\r\n".encode())
