"""Time transfer: the types and functions for authors of methods, formats and station plugins."""

from metrokit.timetransfer.averaging import Average
from metrokit.timetransfer.calibration import Calibration
from metrokit.timetransfer.campaign import Campaign, Visit
from metrokit.timetransfer.dataset import TwoWayData
from metrokit.timetransfer.epochs import interpolate, to_datetime, to_mjd
from metrokit.timetransfer.estimates import CalibratedLink, Estimate, Estimates
from metrokit.timetransfer.linkseries import LinkSeries
from metrokit.timetransfer.propagation import SAGNAC_NS_PER_M, ionosphere_ns, sagnac_ns
from metrokit.timetransfer.sessions import SESSION, CalEntry, SatelliteLink, TwoWayFile, TwoWayHeader
from metrokit.timetransfer.stations import Position, Station

__all__ = [
    "SAGNAC_NS_PER_M",
    "SESSION",
    "Average",
    "CalEntry",
    "CalibratedLink",
    "Calibration",
    "Campaign",
    "Estimate",
    "Estimates",
    "LinkSeries",
    "Position",
    "SatelliteLink",
    "Station",
    "TwoWayData",
    "TwoWayFile",
    "TwoWayHeader",
    "Visit",
    "interpolate",
    "ionosphere_ns",
    "sagnac_ns",
    "to_datetime",
    "to_mjd",
]
