"""The physics of eqs. 1 and 2. Everything follows from the seed, the stations' names and the Unix time t."""

import functools
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from metrokit.timetransfer import SAGNAC_NS_PER_M, Position, SatelliteLink, ionosphere_ns
from metrokit_backends.simulated import randomness

SATELLITE = SatelliteLink("SIMULATED", 322.45, None, 10953.95, 14253.95)
READING_NOISE_NS = 0.4

_NS_PER_M = 1 / 0.299792458
_ORBIT_M = 42_164_000.0
_DAY_S, _SIDEREAL_DAY_S = 86400, 86164.1
_CLOCK_PERIODS_S = 3600 * 1.9 ** np.arange(14)


@attrs.frozen
class End:
    """A station's equipment, the site where it stands, and whatever it has gained in TX delay on a trip."""

    station: str
    site: str
    extra_tx_ns: float = 0.0


@attrs.frozen(eq=False)
class World:
    seed: int = 1
    positions: Mapping[str, Position] = attrs.Factory(dict)
    dropouts: float = 0.02  # the share of readings, or of a campaign's sessions, that are lost

    def normal(self, *name: object, at: Any = None) -> Any:
        return _constant(self.seed, *name) if at is None else randomness.normal((self.seed, *name), at)

    def uniform(self, *name: object, at: Any = 0) -> Any:
        return randomness.uniform((self.seed, *name), at)

    def position(self, site: str) -> Position:
        """As given, or else somewhere in Europe."""
        return self.positions.get(site) or _somewhere(self.seed, site)

    def utc_ns(self, site: str, t: Any) -> Any:
        """UTC(site) less true time: an offset, and wander that grows with the root of the time scale."""
        phases = (
            2
            * np.pi
            * (np.asarray(t)[..., None] / _CLOCK_PERIODS_S + self.uniform("clock", site, at=range(14)))
        )
        return 30 * self.normal("offset", site) + (
            0.02 * np.sqrt(_CLOCK_PERIODS_S / 3600) * np.sin(phases)
        ).sum(axis=-1)

    def _daylight(self, site: str, t: Any) -> Any:
        """1 at 14 h local time, and -1 at 2 h."""
        return np.cos(
            2 * np.pi * (np.asarray(t) / _DAY_S + self.position(site).longitude_deg / 360 - 14 / 24)
        )

    def temperature_degc(self, site: str, t: Any) -> Any:
        return 12 + 6 * self._daylight(site, t)

    def _satellite_m(self, t: Any) -> tuple[Any, Any, Any]:
        """Slightly eccentric and inclined, which gives range rates of a few ns/s."""
        angle = 2 * np.pi * (np.asarray(t) / _SIDEREAL_DAY_S + self.uniform("orbit"))
        radius, longitude = (
            _ORBIT_M * (1 - 2e-4 * np.cos(angle)),
            np.radians(SATELLITE.longitude_deg or 0) + 4e-4 * np.sin(angle),
        )
        return radius * np.cos(longitude), radius * np.sin(longitude), _ORBIT_M * 6e-4 * np.sin(angle + 1)

    def _legs_ns(self, site: str, t: Any) -> tuple[Any, Any]:
        """The uplink's and the downlink's delay: range, Sagnac with opposite signs, and the ionosphere."""
        (x, y, z), (xs, ys, zs) = self.position(site).earth_fixed_m(), self._satellite_m(t)
        light = _NS_PER_M * np.sqrt((x - xs) ** 2 + (y - ys) ** 2 + (z - zs) ** 2)
        sagnac = SAGNAC_NS_PER_M * (y * xs - x * ys) / _ORBIT_M
        tec = 2.5e17 * (1.2 + self._daylight(site, t))
        up, down = (
            tec * ionosphere_ns(1, mhz or 0) for mhz in (SATELLITE.uplink_mhz, SATELLITE.downlink_mhz)
        )
        return light - sagnac + up, light + sagnac + down

    def _delay_ns(self, path: str, end: End, t: Any) -> Any:
        drift = (
            0.03 * self.normal("per kelvin", path, end.station) * (self.temperature_degc(end.site, t) - 12)
        )
        return 700 + 100 * self.normal(path, end.station) + drift

    def tw_ns(self, local: End, remote: End, t: Any) -> Any:
        """Eq. 1 without noise, for modems whose 1PPS is UTC(k) itself."""
        clocks = self.utc_ns(local.site, t) - self.utc_ns(remote.site, t)
        path = self._legs_ns(remote.site, t)[0] + self._legs_ns(local.site, t)[1]
        equipment = self._delay_ns("tx", remote, t) + remote.extra_tx_ns + self._delay_ns("rx", local, t)
        # Each direction's codes and filters add a little that belongs to neither station alone.
        return clocks + path + equipment + 0.15 * self.normal("link", local.station, remote.station)

    def raw_error_ns(self, a: str, b: str, t: Any) -> Any:
        """UTC(A) - UTC(B) less the half difference of the two stations' readings."""
        ends = End(a, a), End(b, b)
        half = (self.tw_ns(*ends, t) - self.tw_ns(*ends[::-1], t)) / 2
        return self.utc_ns(a, t) - self.utc_ns(b, t) - half

    def true_cal_ns(self, a: str, b: str) -> float:
        """CAL(A,B) over a day."""
        return float(np.mean(self.raw_error_ns(a, b, 1_700_000_000 + 3600 * np.arange(24))))


@functools.lru_cache(maxsize=4096)
def _constant(*name: object) -> float:
    return float(randomness.normal(name))


@functools.lru_cache(maxsize=256)
def _somewhere(seed: int, site: str) -> Position:
    north, east = randomness.uniform((seed, "position", site), [0, 1]).tolist()
    return Position(round(38 + 20 * north, 3), round(-8 + 28 * east, 3), 100.0)
