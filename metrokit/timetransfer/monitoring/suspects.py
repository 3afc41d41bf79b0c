"""Which link or station the bad triangles have in common."""

import statistics
from collections import Counter
from collections.abc import Sequence

import attrs


@attrs.frozen
class Closure:
    stations: tuple[str, str, str]
    value_ns: float
    bad: bool
    calibrated: bool


@attrs.frozen(kw_only=True)
class Suspect:
    """`bad` of the `triangles` that hold it fail. `offset_ns` on a link A - B would explain them."""

    kind: str  # "link", "station", or "triangle" where nothing narrower fits
    stations: tuple[str, ...]
    bad: int
    triangles: int
    offset_ns: float | None = None


def _offset(found: Sequence[tuple[int, float]]) -> float | None:
    """What most of a link's triangles agree on, to a tenth or 0.25 ns."""
    median = statistics.median(value for _, value in found)
    agreeing = sum(abs(value - median) <= max(abs(median) / 10, 0.25) for _, value in found)
    return median if 2 * agreeing > len(found) else None


def _by_link(closures: Sequence[Closure]) -> dict[tuple[str, str], list[tuple[int, float]]]:
    """The triangles that test each link, with the offset on it that each would mean."""
    by_link: dict[tuple[str, str], list[tuple[int, float]]] = {}
    for i, closure in enumerate(closures):
        a, b, c = closure.stations
        for link, sign in (((a, b), 1), ((b, c), 1), ((a, c), -1)):
            by_link.setdefault(link, []).append((i, sign * closure.value_ns))
    for found in by_link.values():
        if any(closures[i].calibrated for i, _ in found):  # a good raw closure does not clear a calibration
            found[:] = [(i, value) for i, value in found if closures[i].calibrated or closures[i].bad]
    return by_link


def find_suspects(closures: Sequence[Closure]) -> tuple[Suspect, ...]:
    """The link that explains most bad triangles, then the next. Several links of one station point to it."""
    by_link = _by_link(closures)
    bad = {i for i, closure in enumerate(closures) if closure.bad}
    unexplained, links = set(bad), []
    # An offset on a link shows in all its triangles, but near the threshold not all of those count as bad.
    likely = {
        link: found
        for link, found in by_link.items()
        if 2 * sum(i in bad for i, _ in found) > len(found) > 1 and _offset(found)
    }
    while likely:
        link = max(likely, key=lambda link: sum(i in unexplained for i, _ in likely[link]))
        found = likely.pop(link)
        if sum(i in unexplained for i, _ in found) < 2:
            break
        unexplained -= {i for i, _ in found}
        failing = sum(i in bad for i, _ in found)
        offset = _offset(found)
        links.append(Suspect(kind="link", stations=link, bad=failing, triangles=len(found), offset_ns=offset))
    in_bad = Counter(station for i in bad for station in closures[i].stations)
    in_all = Counter(station for closure in closures for station in closure.stations)
    common = [station for station, n in in_bad.items() if n == len(bad) > 1]
    if len(common) == 1:
        return Suspect(
            kind="station", stations=(common[0],), bad=len(bad), triangles=in_all[common[0]]
        ), *links
    if len(common) == 2 and not links:
        pair = common[0], common[1]
        offset = _offset(by_link[pair])
        return (
            Suspect(kind="link", stations=pair, bad=len(bad), triangles=len(by_link[pair]), offset_ns=offset),
        )
    return *links, *(
        Suspect(kind="triangle", stations=closures[i].stations, bad=1, triangles=1)
        for i in sorted(unexplained)
    )
