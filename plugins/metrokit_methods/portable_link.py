"""The time difference that the portable station measures from a remote site (eq. 8)."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from metrokit.timetransfer import Campaign, LinkSeries, Visit
from metrokit_methods import common_clock
from metrokit_methods.common_clock import Home
from metrokit_methods.transponders import transponder_term_ns


def portable_link(campaign: Campaign, home: Home, visits: Sequence[Visit]) -> tuple[LinkSeries, float]:
    """UTC(A) - UTC(B) = raw(A, portable at B) - CCD(A) + SCD(B) - SCD(A), and the Sagnac term in it."""
    a, b, portable = home.station, visits[0].station, campaign.portable
    parts = []
    for visit in visits:
        li = common_clock.portable_li(campaign, visit, a)
        assert visit.window
        raw = campaign.raw(a, portable, visit.window, li)
        if not len(raw):
            reasons = "; ".join(f"{reason}: {n}" for reason, n in raw.left_out.items())
            raise visit.table.error(
                None, f"no session of {a} with {portable} is usable ({reasons}). Add both ends' files."
            )
        at_home, away = (
            campaign.satellite_link(*ends, visit.window, li) for ends in ((a, portable), (portable, a))
        )
        transponders = transponder_term_ns(a, f"{portable} at {b}", at_home, away)
        sagnac = campaign.sagnac_ns(a, b, at_home, away)
        parts.append((raw.mjd, raw.value_ns - home.at(visit, raw.mjd) + sagnac + transponders))
    mjd, values = (np.concatenate(column) for column in zip(*parts, strict=True))
    return attrs.evolve(raw, b=b, technique="portable station", mjd=mjd, value_ns=values), sagnac


def station_facts(home: Home, others: Sequence[str]) -> dict[str, dict[str, Any]]:
    return {home.station: {"is_home": True, **home.facts}, **{name: {"is_home": False} for name in others}}
