"""A calibration as rows of section 5."""

import math

from metrokit.timetransfer import CalibratedLink, Calibration, CircularT, LinkRow, LinkTable, to_datetime

_SYSTEMS = {"G": "GPS", "E": "GAL", "R": "GLO", "C": "BDS"}


def section_5(calibration: Calibration, cal_id: int | None) -> CircularT:
    tables: dict[str, list[LinkRow]] = {}
    for name, link in calibration.links.items():
        pivot, lab = link.labs or (link.a, link.b)
        year = to_datetime(link.mjd).year if link.mjd else "yyyy"
        type_a = (row.contribution for row in calibration[name].components() if row.type == "A")
        tables.setdefault(link.technique, []).append(
            LinkRow(
                lab=lab,
                pivot=pivot,
                type=_type(link),
                equipment=(link.b, link.a),
                cal_ids=(f"{'nnnn' if cal_id is None else f'{cal_id:04}'}-{year}",),
                u_stb_ns=math.hypot(*type_a),
                u_cal_ns=calibration[name].u,
                u_ag_ns=0.0,
            )
        )
    labs = dict.fromkeys(x for rows in tables.values() for row in rows for x in (row.pivot, row.lab))
    parts: list[str | LinkTable] = [
        "A LABORATORY'S OWN RESULTS, IN THE LAYOUT OF CIRCULAR T. NOT ISSUED BY THE BIPM.",
        f"{calibration.title}: {', '.join(labs)}.",
        "",
        "5 - Time links, calibrations information and corresponding uncertainties.",
    ]
    for technique, rows in tables.items():
        parts += ["", LinkTable(technique=technique, rows=tuple(rows))]
    if parallel := [name for name in calibration if "#" in name]:
        parts += ["", f"Rows for one pair of stations are in the order of their LI: {', '.join(parallel)}."]
    return CircularT(parts=tuple(parts))


def _type(link: CalibratedLink) -> str:
    if link.technique != "gnss":
        return "TWSTFT"
    return f"{_SYSTEMS.get(link.signal[:1], 'GPS')} {'P3' if ' L3' in link.signal.upper() else 'MC'}"
