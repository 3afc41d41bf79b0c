"""Earth stations and where they stand."""

import math
from collections.abc import Mapping
from typing import Any

import attrs

from metrokit.errors import MetrokitError

_EQUATORIAL_RADIUS_M = 6378137.0
_FLATTENING = 1 / 298.257222


@attrs.frozen
class Position:
    """Geodetic coordinates: degrees north and east, and metres above the ellipsoid."""

    latitude_deg: float
    longitude_deg: float
    height_m: float

    def __attrs_post_init__(self) -> None:
        if not (
            abs(self.latitude_deg) <= 90 and abs(self.longitude_deg) <= 360 and abs(self.height_m) <= 10_000
        ):
            raise MetrokitError(
                f"latitude {self.latitude_deg:g}, longitude {self.longitude_deg:g}, height {self.height_m:g} "
                "is no place on Earth. Give decimal degrees north and east, and metres."
            )

    def earth_fixed_m(self) -> tuple[float, float, float]:
        latitude, longitude = math.radians(self.latitude_deg), math.radians(self.longitude_deg)
        e2 = _FLATTENING * (2 - _FLATTENING)
        normal = _EQUATORIAL_RADIUS_M / math.sqrt(1 - e2 * math.sin(latitude) ** 2)
        from_axis = (normal + self.height_m) * math.cos(latitude)
        z = (normal * (1 - e2) + self.height_m) * math.sin(latitude)
        return from_axis * math.cos(longitude), from_axis * math.sin(longitude), z


@attrs.frozen(kw_only=True)
class Station:
    """What a plugin or a campaign knows of a station. `facts` are read by rules as `station.NAME`."""

    position: Position | None = None
    facts: Mapping[str, Any] = attrs.Factory(dict)
    backend: Mapping[str, Any] = attrs.Factory(dict)  # the default [backend] table of its station file


def station_name(text: str) -> str:
    """Names are compared in capitals, as the files write them."""
    return text.strip().upper()
