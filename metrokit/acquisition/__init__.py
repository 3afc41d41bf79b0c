"""Acquisition: the types and functions for authors of backends."""

from metrokit.acquisition.fit import Fit, FitSettings, fit_session
from metrokit.acquisition.readings import UNIX_MJD, BadLineError, Instrument, Line, Reading, to_unix
from metrokit.acquisition.running import Tally
from metrokit.acquisition.schedule import Schedule, Slot
from metrokit.acquisition.station_file import StationSetup
from metrokit.limits import MODEM_LINE as LONGEST_LINE

__all__ = [
    "LONGEST_LINE",
    "UNIX_MJD",
    "BadLineError",
    "Fit",
    "FitSettings",
    "Instrument",
    "Line",
    "Reading",
    "Schedule",
    "Slot",
    "StationSetup",
    "Tally",
    "fit_session",
    "to_unix",
]
