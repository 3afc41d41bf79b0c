"""LINK (eqs. 8 and 11): each operational link of the home station against the portable station's own."""

from collections.abc import Sequence

from metrokit.timetransfer import Average, CalibratedLink, Campaign, Estimate, Estimates, Visit
from metrokit_methods import common_clock
from metrokit_methods.common_clock import Home, ns
from metrokit_methods.differences import NoOverlapError, around, combined, scatter_facts
from metrokit_methods.portable_link import portable_link, station_facts


class Link:
    budget = "twstft-link"

    def estimate(self, campaign: Campaign) -> Estimates:
        home = common_clock.measure_home(campaign)
        remote = common_clock.remote_visits(campaign)
        found = [pair for visits in remote.values() for pair in _links_to(campaign, home, visits)]
        if not found:
            raise campaign.table.error(
                "data",
                f"the files have no operational link of {home.station} with {' or '.join(remote)}. "
                "Add both ends' files for the days of the visit.",
            )
        return Estimates(
            links=tuple(estimate for estimate, _ in found),
            facts=home.closure_facts | common_clock.position_facts(),
            station_facts=station_facts(home, list(remote)),
            averages=(*(stay.ccd for stay in home.stays), *(average for _, average in found)),
        )


def _links_to(campaign: Campaign, home: Home, visits: Sequence[Visit]) -> list[tuple[Estimate, Average]]:
    a, b = home.station, visits[0].station
    truth, sagnac = portable_link(campaign, home, visits)
    window = around(campaign, truth)
    ids = campaign.data.link_ids(a, b, window) or campaign.data.link_ids(a, b)
    if not ids:
        campaign.warn(
            f"The files have no operational link of {a} with {b}, so that visit calibrates nothing here."
        )
    found, failures = [], []
    for li in ids:
        title = f"Portable less operational link, {a} - {b}, LI {li}"
        try:
            differences = combined(campaign, title, truth, campaign.raw(a, b, window, li), -1)
        except NoOverlapError as error:
            failures.append(error.message)
            continue
        average = campaign.average(title, differences.mjd, differences.value_ns)
        link = CalibratedLink(
            a=a,
            b=b,
            li=li,
            type="TRAVELLING STATION",
            mjd=common_clock.first_day(visits),
            figures_ns={"sagnac": sagnac},
            previous=campaign.link_state(a, b, window, li),
        )
        found.append((Estimate(link=link, value=ns(average.mean_ns), facts=scatter_facts(average)), average))
    if failures and not found:
        raise visits[0].table.error(None, failures[0])
    campaign.warn(*(f"Not calibrated. {failure}" for failure in failures))
    return found
