"""A calibration as the entries that each station puts into its files."""

from metrokit.timetransfer import Calibration, cal_entry
from metrokit_formats.columns import fit, one_line
from metrokit_formats.itu.fields import FIELDS
from metrokit_formats.itu.writing import cal_line, field_text

_FIELD = {field.title: field for field in FIELDS}


def entries(calibration: Calibration, cal_id: int | None) -> str:
    identifier = "nnn" if cal_id is None else f"{cal_id:03}"
    stations: dict[str, dict[str, str]] = {}
    for name, link in calibration.links.items():
        li = "nn" if link.li is None else field_text(_FIELD["LI"], link.li)
        for sign, loc, rem in ((1, link.a, link.b), (-1, link.b, link.a)):
            calr = field_text(_FIELD["CALR"], sign * calibration[name].value)
            fields = (
                fit(loc, 6, "LOC"),
                fit(rem, 6, "REM"),
                li,
                identifier,
                "1",
                calr,
                field_text(_FIELD["ESDVAR"], 0),
            )
            stations.setdefault(loc, {})[name] = " ".join(fields)
    lines = []
    for station, rows in stations.items():
        lines += [
            one_line(f"* Entries for {station}"),
            cal_line(identifier, cal_entry(calibration, list(rows))),
        ]
        lines += ["*  LOC    REM LI  CI S      CALR    ESDVAR", *rows.values(), ""]
    return "\n".join(lines)
