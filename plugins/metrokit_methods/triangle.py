"""The third side of a triangle from two calibrated ones: CAL(A,B) closes A - C - B."""

from collections.abc import Sequence
from typing import Any

from metrokit import MetrokitError, Quantity
from metrokit.timetransfer import CalibratedLink, Calibration, Campaign, Estimate, Estimates
from metrokit_methods import differences, reference
from metrokit_methods.common_clock import ns


class Triangle:
    budget = "twstft-triangle"
    section = "triangle"

    def estimate(self, campaign: Campaign) -> Estimates:
        if "triangle" not in campaign.table:
            raise MetrokitError(
                'this method needs a table [triangle]. Add it, with link = ["A", "B"] and via = "C".'
            )
        table = campaign.table.table("triangle").only(("link", "via", "results", "li", "start", "end"))
        (a, b), c = differences.read_link(table), table.text("via").upper()
        if c in (a, b):
            raise table.error("via", "a triangle has three stations. Name the third.")
        li = table.integer("li", most=99) if "li" in table else None
        window = differences.read_window(table)
        results = campaign.read(table, "results", Calibration) if "results" in table else []
        value, sides = ns(0), []
        facts: dict[str, Any] = {"measured": bool(campaign.data.files)}
        for which, ends in (("first", (a, c)), ("second", (c, b))):
            saved = _saved(results, *ends, li)
            facts[f"{which}_from_header"] = saved is None
            if saved is not None:
                value += saved
                if facts["measured"]:
                    sides.append(
                        campaign.raw(*ends, window, reference.only_link(campaign, *ends, window, li))
                    )
            elif facts["measured"]:
                sides.append(reference.calibrated_link(campaign, *ends, window, li))
                facts[f"{which}_u"] = ns(
                    reference.stated_u_ns(campaign, sides[-1], "Give its calibration under `results`.")
                )
            else:
                raise table.error(
                    "results",
                    f"the side {ends[0]} - {ends[1]} is uncalibrated: no result has it. Name its saved "
                    "calibration in `results`, or its two-way files in `data`.",
                )
        if facts["first_from_header"] or facts["second_from_header"]:
            campaign.warn(
                "A side taken from a CAL header counts as independent of the other; `results` keeps their correlation."
            )
        reasoning = {key: entry for result in results for key, entry in result.reasoning.items()}
        if not facts["measured"]:
            dates = [link.mjd for result in results for link in result.links.values() if link.mjd]
            link = CalibratedLink(a=a, b=b, li=li, type="TRIANGLE CLOSURE", mjd=max(dates, default=None))
            return Estimates(links=(Estimate(link=link, value=value, facts=facts),), reasoning=reasoning)
        li = reference.only_link(campaign, a, b, window, li)
        title = f"Closure of {a} - {c} - {b}"
        closure = campaign.raw(a, b, window, li)
        for side in sides:
            closure = differences.combined(campaign, title, closure, side, -1)
        average = campaign.average(title, closure.mjd, -closure.value_ns)
        link = CalibratedLink(
            a=a,
            b=b,
            li=li,
            type="TRIANGLE CLOSURE",
            mjd=int(closure.mjd[0]),
            previous=campaign.link_state(a, b, window, li),
        )
        estimate = Estimate(
            link=link, value=value + ns(average.mean_ns), facts=facts | differences.scatter_facts(average)
        )
        return Estimates(links=(estimate,), averages=(average,), reasoning=reasoning)


def _saved(results: Sequence[Calibration], a: str, b: str, li: int | None) -> Quantity | None:
    found = [
        (link.li, result[name] if link.a == a else -result[name])
        for result in results
        for name, link in result.links.items()
        if {link.a, link.b} == {a, b} and link.technique == "two-way"
    ]
    found = [entry for entry in found if entry[0] == li] or found
    if len(found) > 1:
        raise MetrokitError(
            f"the results hold {len(found)} calibrations of {a} - {b}. Name only one, or choose with `li`."
        )
    return found[0][1] if found else None
