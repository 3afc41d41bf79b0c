"""Simulated GNSS receivers, each with an unknown error in its INT DLY."""

import numpy as np

from metrokit.acquisition import to_unix
from metrokit.timetransfer import TRACK, GnssFile, ReceiverDelay
from metrokit_backends.simulated.world import World

_EPOCHS, _IN_VIEW = 89, 6
_INT_DLY_NS = 30.0


def bias_ns(world: World, station: str) -> float:
    return 10 * world.normal("receiver", station)


def daily_file(world: World, station: str, mjd: int) -> GnssFile:
    epoch, channel = np.divmod(np.arange(_EPOCHS * _IN_VIEW), _IN_VIEW)
    start = 120 + 960 * epoch
    t = to_unix(mjd) + start + 390
    prn = (epoch // 8 + 5 * channel) % 32 + 1
    # A satellite's own error is the same at every site, and so drops out in common view.
    errors = 2 * world.normal("satellite", at=t * 64 + prn) + 1.5 * world.normal(
        "track", station, at=t * 64 + prn
    )
    tracks = np.zeros(len(t), TRACK)
    tracks["sat"], tracks["cl"], tracks["frc"] = [f"G{n:02}" for n in prn], "FF", "L1C"
    tracks["mjd"], tracks["sttime_s"], tracks["trkl_s"], tracks["dsg_ns"] = mjd, start, 780, 1.0
    tracks["elv_deg"], tracks["azth_deg"] = (
        15 + 70 * np.sin(np.pi * (epoch % 8 + channel + 1) / 15) ** 2,
        60 * channel,
    )
    tracks["refsys_ns"] = world.utc_ns(station, t) - world.utc_ns("GPS", t) + bias_ns(world, station) + errors
    tracks["refsv_ns"] = tracks["refsys_ns"]
    x, y, z = world.position(station).earth_fixed_m()
    header = {
        "REV DATE": "2024-01-01",
        "RCVR": "SIMULATED",
        "CH": "12",
        "IMS": "99999",
        "LAB": station[:-2],
        "X": f"{x:+.2f} m",
        "Y": f"{y:+.2f} m",
        "Z": f"{z:+.2f} m",
        "FRAME": "ITRF",
        "COMMENTS": "SIMULATED DATA",
        "INT DLY": f"{_INT_DLY_NS} ns (GPS C1), {_INT_DLY_NS} ns (GPS P1)     CAL_ID = NA",
        "CAB DLY": "0.0 ns",
        "REF DLY": "0.0 ns",
        "REF": f"UTC({station[:-2]})",
    }
    return GnssFile(
        header=tuple(header.items()), delays=(ReceiverDelay("INT", _INT_DLY_NS, "GPS C1"),), tracks=tracks
    )
