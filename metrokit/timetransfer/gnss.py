"""Comparing two GNSS receivers, in common view or all-in-view."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from metrokit.core.inputs import Floats
from metrokit.errors import MetrokitError, counted, listed
from metrokit.timetransfer.epochs import DAY_S
from metrokit.timetransfer.linkseries import LinkSeries
from metrokit.timetransfer.pairing import describe_left_out
from metrokit.timetransfer.tracks import GnssFile

MODES = ("common-view", "all-in-view")
_USED = ("sat", "frc", "mjd", "sttime_s", "trkl_s", "elv_deg", "refsys_ns", "dsg_ns", "mdio_ns", "msio_ns")

_Columns = dict[str, NDArray[Any]]


@attrs.frozen(kw_only=True)
class GnssSettings:
    """`signal` is an FRC such as "L3P", or one for each site. `constellation` is a letter such as "G"."""

    mode: str = "common-view"
    signal: str | tuple[str, str] | None = None
    constellation: str | None = None
    min_track_s: float = 750.0
    max_dsg_ns: float = 20.0
    elevation_mask_deg: float = 0.0
    require_msio: bool = True  # where the file has that column
    weighted: bool = False  # by sin^2(elevation)
    add_back_mdio: bool = False

    def __attrs_post_init__(self) -> None:
        if self.mode not in MODES:
            raise MetrokitError(f"'{self.mode}' is not a mode. Choose {' or '.join(MODES)}.")


@attrs.define
class _Site:
    """One receiver's usable tracks, in order of time and satellite."""

    name: str
    columns: _Columns
    left_out: dict[str, int] = attrs.Factory(dict)
    warnings: list[str] = attrs.Factory(list)

    def keep(self, which: NDArray[Any]) -> None:
        self.columns = {name: column[which] for name, column in self.columns.items()}

    def drop(self, bad: NDArray[np.bool_], reason: str) -> None:
        if bad.any():
            self.left_out[f"{self.name}, {reason}"] = int(bad.sum())
            self.keep(~bad)


def compare_receivers(
    files_a: Sequence[GnssFile],
    files_b: Sequence[GnssFile],
    settings: GnssSettings,
    names: tuple[str, str] | None = None,
) -> LinkSeries:
    """REFSYS(A) - REFSYS(B) at the middle of each track."""
    labs = names or (files_a[0].lab or "A", files_b[0].lab or "B")
    labels = labs if labs[0].upper() != labs[1].upper() else (f"{labs[0]} (A)", f"{labs[1]} (B)")
    signals = settings.signal if isinstance(settings.signal, tuple) else (settings.signal, settings.signal)
    a, b = _site(labels[0], files_a, signals[0], settings), _site(labels[1], files_b, signals[1], settings)
    spans = " and ".join(_span(site) for site in (a, b))
    doubts = _doubts(a, b, settings)
    columns = _common_view(a, b) if settings.mode == "common-view" else _all_in_view(a, b)
    if not len(columns["mjd"]):
        raise MetrokitError(
            f"the two receivers' tracks do not overlap in time{' and satellite' * (settings.mode == 'common-view')}: "
            f"{spans}. Give files for the same days and the same constellation."
        )
    left_out = a.left_out | b.left_out
    return LinkSeries(
        a=labels[0],
        b=labels[1],
        labs=labs,
        signal=f"{a.columns['sat'][0][0]} {a.columns['frc'][0]}".strip(),
        technique=f"GNSS {settings.mode}",
        mjd=columns.pop("mjd"),
        value_ns=columns.pop("value_ns"),
        extra=columns,
        left_out=left_out,
        warnings=(*a.warnings, *b.warnings, *doubts, *describe_left_out("GNSS", left_out, "track")),
    )


def _span(site: _Site) -> str:
    return f"{site.name} has MJD {site.columns['mjd'][0]} to {site.columns['mjd'][-1]}"


def _doubts(a: _Site, b: _Site, settings: GnssSettings) -> list[str]:
    doubts = []
    signal_a, signal_b = (str(site.columns["frc"][0]) for site in (a, b))
    if signal_a and signal_b and signal_a.upper() != signal_b.upper():
        doubts.append(f"{a.name} has the signal {signal_a}, and {b.name} has {signal_b}.")
    systems = np.unique(np.concatenate([site.columns["sat"].astype("U1") for site in (a, b)]))
    if settings.mode == "all-in-view" and len(systems) > 1:
        raise MetrokitError(
            f"the tracks are of the constellations {listed(systems)}, whose system times differ. "
            "Choose one that both sites have, with --constellation."
        )
    return doubts


def _site(name: str, files: Sequence[GnssFile], signal: str | None, settings: GnssSettings) -> _Site:
    columns = {key: np.concatenate([file.tracks[key] for file in files]) for key in _USED}
    columns["has_msio"] = np.repeat([file.has_msio for file in files], [len(file.tracks) for file in files])
    site = _Site(name, columns, warnings=[warning for file in files for warning in file.warnings])
    if bad_rows := sum(file.bad_rows for file in files):
        site.left_out[f"{name}, bad rows"] = bad_rows
    if settings.constellation:
        site.drop(site.columns["sat"].astype("U1") != settings.constellation.upper(), "other constellations")
    _choose_signal(site, signal)
    _drop_repeats(site)
    _filter(site, settings)
    if not len(site.columns["key"]):
        reasons = "; ".join(f"{reason}: {n}" for reason, n in site.left_out.items()) or "the files have none"
        raise MetrokitError(
            f"no track of {name} is usable ({reasons}). Check the files, or loosen the filters."
        )
    site.warnings += _changes_of_header(name, files)
    return site


def _changes_of_header(name: str, files: Sequence[GnssFile]) -> list[str]:
    warnings = []
    for key in ("LAB", "RCVR"):
        first = {dict(file.header).get(key, "").strip().upper(): file for file in reversed(files)}
        if len(first) > 1:
            found = listed(f"'{dict(file.header).get(key, '')}' in {file.path}" for file in first.values())
            warnings.append(
                f"The files of {name} differ in {key}: {found}. Each site takes one receiver's files."
            )
    if other := next((file for file in files if file.delays != files[0].delays), None):
        warnings.append(
            f"The delays in the headers of {name} differ between {files[0].path} and {other.path}; "
            "the link may have a step."
        )
    return warnings


def _choose_signal(site: _Site, signal: str | None) -> None:
    present = [str(frc) for frc in np.unique(site.columns["frc"]) if frc]
    distinct = {frc.upper() for frc in present}
    if signal is None and len(distinct) > 1:
        raise MetrokitError(
            f"{site.name} has the signals {', '.join(present)}. Choose one with --signal, or `signal`."
        )
    if signal is not None and not present:
        site.warnings.append(
            f"The files of {site.name} name no signal, so all their tracks are used, not only {signal}."
        )
    if signal is not None and present:
        if signal.strip().upper() not in distinct:
            raise MetrokitError(f"{site.name} has no signal '{signal}'. Choose among {', '.join(present)}.")
        site.keep(
            np.isin(site.columns["frc"], ["", *(x for x in present if x.upper() == signal.strip().upper())])
        )


def _drop_repeats(site: _Site) -> None:
    x = site.columns
    x["start"] = x["mjd"].astype(np.int64) * DAY_S + x["sttime_s"]
    letters = np.ascontiguousarray(x["sat"]).view(np.uint32).reshape(-1, 3).astype(np.int64) % 128
    x["key"] = x["start"] * 128**3 + letters @ [128**2, 128, 1]
    site.keep(np.argsort(x["key"], kind="stable"))
    keys, refsys = site.columns["key"], np.nan_to_num(site.columns["refsys_ns"], nan=np.inf)
    repeat = np.concatenate([[False], keys[1:] == keys[:-1]])[: len(keys)]
    conflicting = np.isin(keys, keys[repeat & (refsys != np.roll(refsys, 1))])
    if same := int((repeat & ~conflicting).sum()):
        site.warnings.append(f"{site.name}: {counted(same, 'repeated track')} counted once.")
    site.keep(conflicting | ~repeat)
    site.drop(conflicting[conflicting | ~repeat], "conflicting rows")


def _filter(site: _Site, settings: GnssSettings) -> None:
    site.drop(np.isnan(site.columns["refsys_ns"]), "REFSYS missing")
    site.drop(~(site.columns["trkl_s"] >= settings.min_track_s), f"TRKL under {settings.min_track_s:g} s")
    site.drop(
        ~(site.columns["dsg_ns"] <= settings.max_dsg_ns), f"DSG over {settings.max_dsg_ns:g} ns or missing"
    )
    if settings.require_msio:
        site.drop(site.columns["has_msio"] & np.isnan(site.columns["msio_ns"]), "MSIO missing")
    if settings.elevation_mask_deg or settings.weighted:
        site.drop(
            ~(site.columns["elv_deg"] >= max(settings.elevation_mask_deg, 0.05)), "below the elevation mask"
        )
    if settings.add_back_mdio:
        site.drop(np.isnan(site.columns["mdio_ns"]), "MDIO missing")
    x = site.columns
    x["value"] = x["refsys_ns"] + x["mdio_ns"] if settings.add_back_mdio else x["refsys_ns"]
    x["weight"] = np.sin(np.radians(x["elv_deg"])) ** 2 if settings.weighted else np.ones(len(x["key"]))


def _by_epoch(start: NDArray[np.int64], length: Floats, values: Floats, weights: Floats) -> _Columns:
    epochs, first, counts = np.unique(start, return_index=True, return_counts=True)
    mean = np.add.reduceat(values * weights, first) / np.add.reduceat(weights, first)
    return {
        "mjd": (epochs + np.maximum.reduceat(length, first) / 2) / DAY_S,
        "value_ns": mean,
        "satellites": counts,
    }


def _common_view(a: _Site, b: _Site) -> _Columns:
    for site, other in ((a, b), (b, a)):
        site.drop(~np.isin(site.columns["key"], other.columns["key"]), "not in common view")
    x, y = a.columns, b.columns
    length = np.maximum(x["trkl_s"], y["trkl_s"])
    return _by_epoch(x["start"], length, x["value"] - y["value"], x["weight"] * y["weight"])


def _all_in_view(a: _Site, b: _Site) -> _Columns:
    for site, other in ((a, b), (b, a)):
        site.drop(~np.isin(site.columns["start"], other.columns["start"]), "no track at the other site then")
    x, y = (
        _by_epoch(*(site.columns[key] for key in ("start", "trkl_s", "value", "weight"))) for site in (a, b)
    )
    return {
        "mjd": np.maximum(x["mjd"], y["mjd"]),
        "value_ns": x["value_ns"] - y["value_ns"],
        "a_ns": x["value_ns"],
        "b_ns": y["value_ns"],
        "satellites_a": x["satellites"],
        "satellites_b": y["satellites"],
    }
