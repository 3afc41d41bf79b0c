"""What a station's modem would read, second by second, following the station's schedule."""

import functools
from collections.abc import Callable

import numpy as np

from metrokit.acquisition import UNIX_MJD, Reading, Slot, StationSetup
from metrokit.timetransfer import read_position
from metrokit_backends.simulated.world import READING_NOISE_NS, End, World


class SimulatedModem:
    """The station's REFDELAY and ESDVAR are taken to be true."""

    def __init__(self, setup: StationSetup) -> None:
        table = setup.simulation.only(("seed", "dropouts", "dialect", "stations"))
        stations = table.table("stations")
        known = {
            name.upper(): stations.table(name).only(("latitude", "longitude", "height")) for name in stations
        }
        self.world = World(
            table.integer("seed", 1),
            {name: position for name, entry in known.items() if (position := read_position(entry))},
            table.number("dropouts", 0.02, least=0, most=1),
        )
        self.percent = table.choice("dialect", ("Rx1:", "%Rx1>"), "Rx1:") != "Rx1:"
        self.serial = next((slot.modem for slot in setup.schedule.slots if slot.modem), 1)
        self._setup = setup
        self.session = functools.lru_cache(maxsize=8)(self._session)

    def tell_truth(self, report: Callable[[str, str], None]) -> None:
        name = self._setup.name
        for partner in dict.fromkeys(slot.partner for slot in self._setup.schedule.slots):
            report(
                "simulated",
                f"the true CAL({name},{partner}) is {self.world.true_cal_ns(name, partner):.3f} ns",
            )

    def readings(self, second: int) -> list[Reading]:
        """One for each session that is on; else one of a receiver that waits."""
        found = [
            self.session(start, slot)[second - start]
            for start, slot in self._setup.schedule.sessions_at(second)
        ]
        return found or [Reading(time=second, delay_ns=None, modem=self.serial)]

    def _session(self, start: int, slot: Slot) -> list[Reading]:
        world, name = self.world, self._setup.name
        t = start + np.arange(self._setup.schedule.ntl_s + 1)
        ends = End(name, name), End(slot.partner, slot.partner)
        delays = world.tw_ns(*ends, t) + READING_NOISE_NS * world.normal("noise", name, slot.partner, at=t)
        offsets = (delays - world.tw_ns(*ends[::-1], t)) / 2
        # The partner's REFDELAY is unknown here. Taking each end's twice from its own reading gives the
        # same half difference as the real thing.
        own = self._setup.delays_at(UNIX_MJD + start / 86400)
        delays -= 2 * own.refdelay_ns + (own.esdvar_ns or 0.0)
        lost = world.uniform("lock", name, slot.partner, at=t) < world.dropouts
        power = (slot.power_dbm or -57) + 0.1 * world.normal("power", name, slot.partner, at=t)
        return [
            Reading(
                time=int(t[i]),
                delay_ns=None if lost[i] else round(float(delays[i]), 3),
                modem=slot.modem or self.serial,
                receiver=slot.receiver or 1,
                code=slot.code,
                power_dbm=float(power[i]),
                cn0_dbhz=55.0,
                clock_offset_ns=float(offsets[i]),
            )
            for i in range(len(t))
        ]
