"""The delays that differ between the two directions of a link: Sagnac and the ionosphere."""

import math

from metrokit.timetransfer.stations import Position

_C = 299_792_458.0
_EARTH_RATE = 7.2921e-5  # rad/s
_ORBIT_RADIUS_M = 42_164_000.0

# The most that SCD changes for each metre that a station moves.
SAGNAC_NS_PER_M = 1e9 * _EARTH_RATE * _ORBIT_RADIUS_M / _C**2


def sagnac_ns(position: Position, satellite_longitude_deg: float) -> float:
    """SCD(k) = (Omega/c^2)(Yk Xs - Xk Ys), the downlink's Sagnac delay (ITU-R TF.1153)."""
    x, y, _ = position.earth_fixed_m()
    longitude = math.radians(satellite_longitude_deg)
    return SAGNAC_NS_PER_M * (y * math.cos(longitude) - x * math.sin(longitude))


def is_in_view(position: Position, satellite_longitude_deg: float) -> bool:
    """Whether a geostationary satellite is above the horizon, which is taken as that of a sphere."""
    x, y, z = position.earth_fixed_m()
    longitude = math.radians(satellite_longitude_deg)
    return _ORBIT_RADIUS_M * (x * math.cos(longitude) + y * math.sin(longitude)) > x * x + y * y + z * z


def ionosphere_ns(tec_per_m2: float, frequency_mhz: float) -> float:
    """The group delay 40.3 TEC/(c f^2)."""
    return 1e9 * 40.3 * tec_per_m2 / (_C * (frequency_mhz * 1e6) ** 2)
