"""Time differences from files."""

from collections.abc import Mapping

import attrs

from metrokit.files.finding import Paths
from metrokit.host.job import Job
from metrokit.host.registry import Plugins
from metrokit.timetransfer.linkseries import LinkSeries
from metrokit.timetransfer.stations import station_name
from metrokit.timetransfer.twoway import require_sessions, time_difference


def link(
    a: str,
    b: str,
    files: Paths,
    *,
    li: int | None = None,
    tec_per_m2: Mapping[str, float] | None = None,
    plugins: Plugins | None = None,
) -> LinkSeries:
    """UTC(A) - UTC(B) from two-way files. `tec_per_m2`, by station, is used only where the switch is 0."""
    job = Job(plugins)
    data = job.two_way_data(files)
    tec = {station_name(name): value for name, value in (tec_per_m2 or {}).items()}
    for name in tec:
        data.require_station(name)
    return _finished(
        require_sessions(time_difference(data, station_name(a), station_name(b), li, tec), data), job
    )


def _finished(series: LinkSeries, job: Job) -> LinkSeries:
    job.journal.warn(*series.warnings)
    return attrs.evolve(series, warnings=job.journal.warnings, provenance=job.journal.provenance)
