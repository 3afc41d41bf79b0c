"""The transponder check (section 3): a portable station sees nothing of the delays in the satellite."""

from metrokit import MetrokitError
from metrokit.timetransfer import SatelliteLink


def transponder_term_ns(a: str, b: str, link_a: SatelliteLink | None, link_b: SatelliteLink | None) -> float:
    """XPNDR(A)/2, which belongs in CAL(A,B). Refuses if the ends use two transponders and it is unknown."""
    if link_a is None or link_b is None or not link_a.differs_in_frequency(link_b):
        return 0.0
    difference = link_a.xpndr_less(link_b)
    if difference is None:
        raise MetrokitError(
            f"{a} and {b} use different frequencies ({_frequencies(link_a)} against {_frequencies(link_b)}), "
            "so the two directions pass through different transponders, and XPNDR, the difference of their "
            "delays, is unknown. It would be an unknown error in the calibration. Give XPNDR in the LINK header; "
            "or run the portable station through a single transponder, and `link` can calibrate any other link."
        )
    return difference / 2


def _frequencies(link: SatelliteLink) -> str:
    return f"up {link.uplink_mhz} MHz, down {link.downlink_mhz} MHz"
