"""A GNSS link against a two-way link (section 7), and the reverse (eq. 5)."""

from typing import Any

import attrs

from metrokit import MetrokitError, Table
from metrokit.timetransfer import (
    Average,
    CalibratedLink,
    Campaign,
    Estimate,
    Estimates,
    GnssFile,
    GnssSettings,
    LinkSeries,
    compare_receivers,
    read_amount,
)
from metrokit_methods import common_clock, differences, reference
from metrokit_methods.common_clock import ns
from metrokit_methods.portable_link import portable_link, station_facts

_AMOUNTS = {
    "min_track": ("min_track_s", "s"),
    "max_dsg": ("max_dsg_ns", "ns"),
    "elevation_mask": ("elevation_mask_deg", "degree"),
}
_FLAGS = ("require_msio", "weighted", "add_back_mdio")
_KEYS = (
    "link",
    "reference",
    "reference_u",
    "li",
    "start",
    "end",
    "mode",
    "signal",
    "constellation",
    *_AMOUNTS,
    *_FLAGS,
)


@attrs.frozen
class _Comparison:
    campaign: Campaign
    table: Table
    gnss: LinkSeries
    li: int | None

    def average(self, title: str, two_way: LinkSeries, sign: int) -> Average:
        """`sign` times GNSS less two-way, at the GNSS epochs."""
        difference = differences.combined(self.campaign, title, self.gnss, two_way, -1)
        return self.campaign.average(title, difference.mjd, sign * difference.value_ns)

    def gnss_estimate(self, average: Average, facts: dict[str, Any], notes: tuple[str, ...]) -> Estimate:
        link = CalibratedLink(
            a=self.gnss.a,
            b=self.gnss.b,
            technique="gnss",
            signal=self.gnss.signal,
            mjd=int(average.points[0][0]),
            notes=notes,
        )
        return Estimate(
            link=link, value=ns(average.mean_ns), facts=differences.scatter_facts(average) | facts
        )


class GpsLink:
    budget = "twstft-gps-link"
    section = "gps"

    def estimate(self, campaign: Campaign) -> Estimates:
        if "gps" not in campaign.table:
            raise MetrokitError('this method needs a table [gps]. Add it, with link = ["A", "B"].')
        table = campaign.table.table("gps").only(_KEYS)
        a, b = differences.read_link(table)
        gnss, notes = _gnss_link(campaign, table, a, b)
        comparison = _Comparison(
            campaign, table, gnss, table.integer("li", most=99) if "li" in table else None
        )
        chosen = table.choice("reference", ("two-way", "portable", "gnss"), "two-way")
        if chosen == "gnss":
            return _two_way_from_gnss(comparison)
        visited = [visit.station for visit in campaign.visits]
        no_own_link = campaign.data.span(a, b) is None and {a, b} <= set(visited)
        if chosen == "portable" or no_own_link:
            return _from_portable(comparison, notes)
        return _from_operational(comparison, notes)


def _gnss_link(campaign: Campaign, table: Table, a: str, b: str) -> tuple[LinkSeries, tuple[str, ...]]:
    """The series, and for the report each receiver's present delays."""
    files = []
    for name in (a, b):
        if "gnss" not in campaign.station_table(name):
            raise table.error(
                "link",
                f'{name} has no GNSS files. Check the pair, or add gnss = ["cggtts/*"] under [stations.{name}].',
            )
        files.append(campaign.read(campaign.station_table(name), "gnss", GnssFile))
    signals = table.texts("signal", ())
    if len(signals) > 2:
        raise table.error("signal", "give one signal for both sites, or two.")
    options: dict[str, Any] = {key: table.flag(key) for key in _FLAGS if key in table}
    options |= {
        field: read_amount(table, key, unit) for key, (field, unit) in _AMOUNTS.items() if key in table
    }
    settings = GnssSettings(
        mode=table.choice("mode", ("common-view", "all-in-view"), "common-view"),
        signal=(signals[0], signals[-1]) if signals else None,
        constellation=table.text("constellation", "") or None,
        **options,
    )
    series = compare_receivers(files[0], files[1], settings, (a, b))
    campaign.warn(*series.warnings)
    start, end = differences.read_window(table)
    series = series.select((series.mjd >= start) & (series.mjd < end))
    if not len(series):
        raise table.error(None, "the GNSS link has no epoch between `start` and `end`. Check the dates.")
    notes = tuple(
        f"{name} now has {delay.kind} DLY = {delay.value_ns:g} ns{f' ({delay.signal})' if delay.signal else ''}."
        for name, site in zip((a, b), files, strict=True)
        for delay in site[-1].delays
        if delay.kind in ("INT", "SYS", "TOT")
    )
    return series, notes


def _from_operational(comparison: _Comparison, notes: tuple[str, ...]) -> Estimates:
    campaign, gnss = comparison.campaign, comparison.gnss
    two_way = reference.calibrated_link(
        campaign, gnss.a, gnss.b, differences.around(campaign, gnss), comparison.li
    )
    if "reference_u" in comparison.table:
        u = read_amount(comparison.table, "reference_u", "ns")
    else:
        u = reference.stated_u_ns(campaign, two_way, 'Give it as reference_u = "1 ns" under [gps].')
    average = comparison.average(f"Two-way less GNSS, {gnss.a} - {gnss.b}", two_way, -1)
    estimate = comparison.gnss_estimate(average, {"reference_u": ns(u)}, notes)
    return Estimates(links=(estimate,), facts={"via_portable": False}, averages=(average,))


def _from_portable(comparison: _Comparison, notes: tuple[str, ...]) -> Estimates:
    campaign, gnss = comparison.campaign, comparison.gnss
    home, remote = common_clock.measure_home(campaign), common_clock.remote_visits(campaign)
    other = gnss.b if home.station == gnss.a else gnss.a
    if home.station not in (gnss.a, gnss.b) or other not in remote:
        raise comparison.table.error(
            "link",
            f"the portable station links only {home.station} with {' or '.join(remote)}. Check the pair.",
        )
    if "reference_u" in comparison.table:
        raise comparison.table.error(
            "reference_u", "the budget gives the portable station's uncertainty. Remove this."
        )
    two_way, _ = portable_link(campaign, home, remote[other])
    if other == gnss.a:
        two_way = attrs.evolve(two_way, a=gnss.a, b=gnss.b, value_ns=-two_way.value_ns)
    average = comparison.average(f"Portable station less GNSS, {gnss.a} - {gnss.b}", two_way, -1)
    return Estimates(
        links=(comparison.gnss_estimate(average, {}, notes),),
        facts={"via_portable": True} | home.closure_facts | common_clock.position_facts(),
        station_facts=station_facts(home, [other]),
        averages=(*(stay.ccd for stay in home.stays), average),
    )


def _two_way_from_gnss(comparison: _Comparison) -> Estimates:
    campaign, a, b = comparison.campaign, comparison.gnss.a, comparison.gnss.b
    if "reference_u" not in comparison.table:
        raise comparison.table.error(
            "reference",
            "a GNSS link without a stated uncertainty is uncalibrated, and cannot be the reference. "
            'Give its calibration uncertainty as reference_u = "2.5 ns".',
        )
    facts = {"reference_u": ns(read_amount(comparison.table, "reference_u", "ns"))}
    window = differences.around(campaign, comparison.gnss)
    estimates, averages = [], []
    for li in reference.link_ids(campaign, a, b, window, comparison.li):
        average = comparison.average(
            f"GNSS less two-way, {a} - {b}, LI {li}", campaign.raw(a, b, window, li), 1
        )
        link = CalibratedLink(
            a=a,
            b=b,
            li=li,
            type="GPS",
            mjd=int(average.points[0][0]),
            previous=campaign.link_state(a, b, window, li),
        )
        estimates.append(
            Estimate(link=link, value=ns(average.mean_ns), facts=differences.scatter_facts(average) | facts)
        )
        averages.append(average)
    return Estimates(links=tuple(estimates), facts={"via_portable": False}, averages=tuple(averages))
