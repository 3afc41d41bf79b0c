"""What a two-way daily file holds, whatever its layout."""

from collections.abc import Mapping
from typing import Any, ClassVar

import attrs
import numpy as np
from numpy.typing import NDArray

from metrokit.files.records import as_rows, to_data
from metrokit.timetransfer.stations import Position

SESSION = np.dtype(
    [
        *((name, "U8") for name in ("loc", "rem")),
        *((name, "i4") for name in ("li", "mjd", "sttime_s")),
        *(
            (name, "f8")
            for name in ("ntl_s", "tw_s", "drms_ns", "smp", "atl_s", "refdelay_s", "rsig_ns", "ci")
        ),
        ("s", "i4"),
        *(
            (name, "f8")
            for name in ("calr_ns", "esdvar_ns", "esig_ns", "tmp_degc", "hum_percent", "pres_hpa")
        ),
        ("line", "i4"),
    ]
)
"""One data line. STTIME is in seconds of the day, and a missing value is NaN."""


@attrs.frozen
class SatelliteLink:
    """A LINK entry. `xpndr_ns` is the delay of the transponder that the station sends through, less the other's."""

    satellite: str = ""
    longitude_deg: float | None = None
    xpndr_ns: float | None = None
    downlink_mhz: float | None = None
    uplink_mhz: float | None = None
    bandwidth_mhz: float | None = None

    def xpndr_less(self, other: "SatelliteLink") -> float | None:
        """XPNDR as seen from this end, `other` being the far one's entry. None if it is needed and unknown."""
        if self.xpndr_ns is not None:
            return self.xpndr_ns
        if other.xpndr_ns is not None:
            return -other.xpndr_ns
        return None if self.differs_in_frequency(other) else 0.0

    def differs_in_frequency(self, other: "SatelliteLink") -> bool:
        """Whether the two ends are known to use different frequencies, and so different transponders."""
        pairs = (self.downlink_mhz, other.downlink_mhz), (self.uplink_mhz, other.uplink_mhz)
        # Stations on one transponder may be offset by some tens of kHz against interference.
        return any(a is not None and b is not None and abs(a - b) > 1.0 for a, b in pairs)


@attrs.frozen
class CalEntry:
    """A CAL entry. Its uncertainty is a standard uncertainty."""

    type: str
    mjd: int | None
    u_ns: float | None


@attrs.frozen(kw_only=True)
class TwoWayHeader:
    format: str = "01"
    lab: str = ""
    rev_date: str = ""
    stations: Mapping[str, Position | None] = attrs.Factory(dict)
    ref_frame: str = ""
    links: Mapping[int, SatelliteLink] = attrs.Factory(dict)
    calibrations: Mapping[int, CalEntry] = attrs.Factory(dict)
    loc_mon: str = ""
    modems: tuple[str, ...] = ()
    comments: tuple[str, ...] = ()
    other: tuple[str, ...] = ()  # lines under no known key


@attrs.frozen(kw_only=True, eq=False)
class TwoWayFile:
    """A laboratory's daily file. `rows` is a structured array of the type SESSION."""

    described_as: ClassVar[str] = "two-way daily file"

    name: str = ""  # as the first line gives it
    path: str = ""
    header: TwoWayHeader
    rows: NDArray[np.void] = attrs.field(repr=False)
    warnings: tuple[str, ...] = ()

    def columns(self) -> dict[str, NDArray[Any]]:
        return {name: self.rows[name] for name in SESSION.names or () if name != "line"}

    def to_dict(self) -> dict[str, Any]:
        return to_data(
            {"format": 1, "name": self.name, "header": self.header, "rows": as_rows(self.columns())}
        )


def daily_name(lab: str, mjd: int) -> str:
    return f"TW{lab}{mjd // 1000}.{mjd % 1000:03}"
