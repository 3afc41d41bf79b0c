"""Time transfer: the types and functions for authors of methods, formats and station plugins."""

from metrokit.timetransfer.applying import Applied, cal_entry
from metrokit.timetransfer.averaging import Average
from metrokit.timetransfer.calibration import Calibration
from metrokit.timetransfer.campaign import Campaign, Visit
from metrokit.timetransfer.campaign_file import read_amount, read_date, read_position
from metrokit.timetransfer.circular import CircularT, LinkRow, LinkTable, UtcRow, UtcTable
from metrokit.timetransfer.dataset import TwoWayData
from metrokit.timetransfer.epochs import interpolate, to_datetime, to_mjd
from metrokit.timetransfer.estimates import CalibratedLink, Estimate, Estimates, LinkState, StationVisit
from metrokit.timetransfer.gnss import GnssSettings, compare_receivers
from metrokit.timetransfer.linkseries import LinkSeries
from metrokit.timetransfer.monitoring.health import Health
from metrokit.timetransfer.monitoring.history import History, LinkHistory
from metrokit.timetransfer.monitoring.network import Network
from metrokit.timetransfer.monitoring.stability import stability
from metrokit.timetransfer.propagation import SAGNAC_NS_PER_M, ionosphere_ns, sagnac_ns
from metrokit.timetransfer.seconds import OneSecondFile, TaggedDelay
from metrokit.timetransfer.sessions import (
    SESSION,
    CalEntry,
    SatelliteLink,
    TwoWayFile,
    TwoWayHeader,
    daily_name,
)
from metrokit.timetransfer.stations import Position, Station
from metrokit.timetransfer.tracks import TRACK, GnssFile, ReceiverDelay

__all__ = [
    "SAGNAC_NS_PER_M",
    "SESSION",
    "TRACK",
    "Applied",
    "Average",
    "CalEntry",
    "CalibratedLink",
    "Calibration",
    "Campaign",
    "CircularT",
    "Estimate",
    "Estimates",
    "GnssFile",
    "GnssSettings",
    "Health",
    "History",
    "LinkHistory",
    "LinkRow",
    "LinkSeries",
    "LinkState",
    "LinkTable",
    "Network",
    "OneSecondFile",
    "Position",
    "ReceiverDelay",
    "SatelliteLink",
    "Station",
    "StationVisit",
    "TaggedDelay",
    "TwoWayData",
    "TwoWayFile",
    "TwoWayHeader",
    "UtcRow",
    "UtcTable",
    "Visit",
    "cal_entry",
    "compare_receivers",
    "daily_name",
    "interpolate",
    "ionosphere_ns",
    "read_amount",
    "read_date",
    "read_position",
    "sagnac_ns",
    "stability",
    "to_datetime",
    "to_mjd",
]
