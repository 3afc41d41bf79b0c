"""Links between the stations of two SITE campaigns that shared a portable station (section 7)."""

import itertools
from typing import Any

from metrokit import MetrokitError
from metrokit.timetransfer import CalibratedLink, Calibration, Campaign, Estimate, Estimates, sagnac_ns
from metrokit_methods.common_clock import ns
from metrokit_methods.sections import read_section


class Join:
    budget = "twstft-join"
    section = "join"

    def estimate(self, campaign: Campaign) -> Estimates:
        """Eq. 12 with CCD(A) from the first campaign and CCD(B) from the second, each with its own terms."""
        table = read_section(campaign, self.section, ["results"], 'results = ["first.json", "second.json"]')
        results = campaign.read(table, "results", Calibration)
        if len(results) != 2 or not all(result.stations for result in results):
            raise table.error("results", "name two saved results of the method `site`.")
        first, second = results
        if not first.portable or first.portable != second.portable:
            raise table.error(
                "results",
                f"the campaigns' portable stations are '{first.portable}' and '{second.portable}'. "
                "Only campaigns with the same `portable` can be joined.",
            )
        shared = [name for name in first.stations if name in second.stations]
        if len(shared) in (len(first.stations), len(second.stations)):
            raise table.error(
                "results",
                "one campaign visited every station of the other, so it calibrates all their links "
                "itself. Use its result.",
            )
        seen = max(
            (abs(second.stations[name].ccd_ns - first.stations[name].ccd_ns) for name in shared), default=0.0
        )
        facts: dict[str, Any] = {"drift_seen": bool(shared), "observed_drift": ns(seen)}
        pairs = itertools.product(
            *([name for name in result.stations if name not in shared] for result in results)
        )
        return Estimates(
            links=tuple(_estimate(campaign, first, a, second, b) for a, b in pairs),
            facts=facts,
            averages=(*first.averages, *second.averages),
            reasoning={**first.reasoning, **second.reasoning},
        )


def _estimate(campaign: Campaign, first: Calibration, a: str, second: Calibration, b: str) -> Estimate:
    at_a, at_b = first.stations[a], second.stations[b]
    longitude = campaign.satellite_longitude_deg
    if longitude is None:
        longitude = at_b.satellite_longitude_deg
        if abs((longitude - at_a.satellite_longitude_deg + 180) % 360 - 180) > 0.05:
            raise MetrokitError(
                "the campaigns used different satellites. Give the link's satellite_longitude."
            )
    figures = {
        "ccd_difference": at_b.ccd_ns - at_a.ccd_ns,
        "sagnac": sagnac_ns(at_b.position, longitude) - sagnac_ns(at_a.position, longitude),
    }
    dates = [link.mjd for result in (first, second) for link in result.links.values() if link.mjd]
    link = CalibratedLink(a=a, b=b, type="PORT ES REL", mjd=max(dates, default=None), figures_ns=figures)
    return Estimate(
        link=link, value=ns(sum(figures.values())) + second.station_terms(b) - first.station_terms(a)
    )
