"""Acquiring from an instrument, and rebuilding the files from what was logged."""

import contextlib
import itertools
import threading
import time
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Mapping
from pathlib import Path

import attrs

from metrokit.acquisition.collector import Collector
from metrokit.acquisition.daily import Files
from metrokit.acquisition.publisher import Publisher
from metrokit.acquisition.rawlog import Mark, RawLog, read_log
from metrokit.acquisition.readings import Instrument, Line, Reading, to_unix
from metrokit.acquisition.station_file import StationSetup
from metrokit.core.inputs import identity_of
from metrokit.timetransfer.seconds import OneSecondFile

Report = Callable[[str, str], None]

_QUIET_S = 10.0
_FIRST_RETRY_S, _LONGEST_RETRY_S = 0.1, 5.0


@attrs.frozen
class Tally:
    """How many sessions were fitted, and what became of every line."""

    counts: Mapping[str, int]


def run_station(
    setup: StationSetup, instrument: Instrument, files: Files, stop: threading.Event, report: Report
) -> Tally:
    """Until `stop` is set or the source ends."""
    counts: Counter[str] = Counter()
    publisher = Publisher(setup, files, counts, lambda level, text: None)
    publisher.rehearse()
    collector = Collector(setup.schedule, publisher.publish, counts)
    with RawLog(setup.raw_folder, setup.name, _fingerprint(setup)) as log:
        _resume(log, instrument, collector, report)
        collector.finish_all()
        publisher.flush()
        counts.clear()
        publisher.report = report
        heard = time.monotonic()
        with contextlib.closing(_reconnecting(instrument, collector, stop, report)) as lines:
            for line in lines:
                if line:
                    collector.take(log.append(line), instrument)
                    heard = time.monotonic()
                else:
                    log.sync()
                    if time.monotonic() - heard > _QUIET_S:
                        collector.finish_all()
                publisher.flush()
        collector.finish_all()
        publisher.flush()
    return Tally(dict(+counts))


def _fingerprint(setup: StationSetup) -> str:
    """Of all that decides which row a reading goes to, and what that row's TW is."""
    slots = [(x.start_s, x.partner, x.li, x.code, x.receiver, x.modem) for x in setup.schedule.slots]
    backend = [setup.backend.data.get(key) for key in ("name", "fields")]
    return identity_of(
        slots, setup.schedule.period_s, setup.schedule.ntl_s, attrs.astuple(setup.fit), backend
    )[:12]


def _resume(log: RawLog, instrument: Instrument, collector: Collector, report: Report) -> None:
    """Whatever was logged but not yet written when the last run ended lies in the last two days' logs.

    What was logged under another schedule or fit is not taken up again: it would go to the wrong rows.
    """
    paths = log.files()[-2:]
    marks = [record for path in paths for record in read_log(path) if isinstance(record, Mark)]
    foreign = max(
        (i + 1 for i, mark in enumerate(marks) if mark.settings not in (None, log.settings)), default=0
    )
    if foreign and foreign == len(marks):
        report(
            "warning",
            "The last run did not stop cleanly, and its schedule or fit was another. If its last session is "
            "missing from the daily file, `metrokit reduce` with the old station file makes it.",
        )
    passed = 0
    for record in itertools.chain.from_iterable(map(read_log, paths)):
        if isinstance(record, Mark):
            passed += 1
        else:
            collector.take(record, instrument, sort=passed > foreign)


def _reconnecting(
    instrument: Instrument, collector: Collector, stop: threading.Event, report: Report
) -> Generator[Line | None, None, None]:
    """The instrument's lines across dropped connections. An outage is reported when it starts and ends."""
    wait, failing = _FIRST_RETRY_S, False
    while not stop.is_set():
        try:
            with contextlib.closing(instrument.lines(collector.last_line)) as lines:
                for line in lines:
                    if line and failing:
                        report("warning", "The instrument is sending again.")
                        wait, failing = _FIRST_RETRY_S, False
                    yield line
                    if stop.is_set():
                        break
            return
        except OSError as error:
            if not failing:
                collector.counts["lost connections"] += 1
                report(
                    "warning", f"No connection to the instrument ({error}). Trying again until there is one."
                )
            yield None
            stop.wait(wait)
            wait, failing = min(2 * wait, _LONGEST_RETRY_S), True


def rebuild(
    setup: StationSetup,
    instrument: Instrument,
    files: Files,
    sources: Iterable[Path | OneSecondFile],
    report: Report,
) -> Tally:
    """`sources` are raw logs or one-second files, in order of time."""
    counts: Counter[str] = Counter()
    publisher = Publisher(setup, files, counts, report, rebuild=True)
    publisher.rehearse()
    collector = Collector(setup.schedule, publisher.publish, counts)
    for source in sources:
        if isinstance(source, Path):
            for record in read_log(source):
                if not isinstance(record, Mark):
                    collector.take(record, instrument)
            continue
        for mjd, second, tw_s in zip(
            source.mjd.tolist(), source.second.tolist(), source.tw_s.tolist(), strict=True
        ):
            reading = Reading(time=to_unix(mjd) + second, delay_ns=round(tw_s * 1e9, 6))
            collector.add(reading, source.name[-1:], source.refdelay_s * 1e9)
    collector.finish_all()
    publisher.flush()
    return Tally(dict(+counts))
