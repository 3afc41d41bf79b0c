"""Rendering an issue. Sections 1 and 5 come from their values."""

from metrokit.timetransfer import CircularT, LinkRow, LinkTable, UtcRow, UtcTable, to_datetime
from metrokit_formats.columns import fit, one_line

_PAGE = 136
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


def write(issue: CircularT) -> str:
    lines: list[str] = []
    for part in issue.parts:
        if isinstance(part, str):
            lines.append("\f".join(map(one_line, part.expandtabs().split("\f"))).ljust(_PAGE))
        else:
            lines += _utc_table(part) if isinstance(part, UtcTable) else _link_table(part)
    return "".join((line if issue.padded else line.rstrip(" ")) + issue.line_end for line in lines)


def _number(value: float | None, width: int, what: str, absent: str = "-") -> str:
    """One column stays free, so that neighbours never run together."""
    return " " + fit(absent if value is None else f"{value:.1f}", width - 1, what)


def _utc_table(table: UtcTable) -> list[str]:
    dates = [to_datetime(mjd) for mjd in table.mjds]
    first, last = dates[0].year, dates[-1].year
    years = str(first) if first == last else f"{first}/{last % 100:02}"
    heading = [
        f"Date {years:8}0h UTC      "
        + "".join(f"   {_MONTHS[date.month - 1]} {date.day:2}" for date in dates),
        f"{'       MJD':25}" + "".join(f"{mjd:9}" for mjd in table.mjds),
        "Laboratory k".ljust(22 + 9 * len(dates) // 2) + "[UTC-UTC(k)]/ns",
        "",
    ]
    if table.has_uncertainties:
        heading[0] += "    Uncertainty/ns Notes"
        heading[1] += "     uA    uB    u"
    lines = [line.ljust(_PAGE) for line in heading]
    for i, row in enumerate(table.rows):
        if i and i % 10 == 0:
            lines.append(" " * _PAGE)
        lines.append(_utc_row(row))
    return lines


def _utc_row(row: UtcRow) -> str:
    line = f"{fit(row.lab, 4, 'the laboratory', '<')} {fit(f'({row.city})', 20, 'the city', '<')}"
    line += "".join(_number(value, 9, f"UTC - UTC({row.lab})") for value in row.values_ns)
    note = f" {one_line(row.note)}"
    if (row.ua_ns, row.ub_ns, row.u_ns) == (None, None, None) and row.calibrated:
        return (line + " " * 19 + note).ljust(_PAGE)
    line += _number(row.ua_ns, 7, "uA") + _number(row.ub_ns, 6, "uB", "-" if row.calibrated else "NC")
    return line + _number(row.u_ns, 6, "u") + note.ljust(5)


def _link_table(table: LinkTable) -> list[str]:
    ids = "Cal_ID1/Cal_ID2" if table.technique == "gnss" else "Cal_ID"
    heading = f"  Link     Type      Equipment     {ids:18}uStb/ns uCal/ns uAg/ns  Al/ns YYMM"
    return [heading, " " * _PAGE, *map(_link_row, table.rows)]


def _pair(items: tuple[str, ...], width: int, what: str) -> str:
    return "/".join(fit(item, width, what, "<") for item in items).ljust(2 * width + 1)


def _link_row(row: LinkRow) -> str:
    labs = _pair((row.lab, row.pivot) if row.pivot else (row.lab,), 4, "the laboratory")
    line = f"{labs} {fit(row.type, 6, 'the type')}"
    if not row.equipment:
        return line.ljust(_PAGE)
    return "".join(
        [
            f"{line}   {_pair(row.equipment, 6, 'the equipment')} {_pair(row.cal_ids, 9, 'the calibration')}",
            _number(row.u_stb_ns, 7, "uStb"),
            _number(row.u_cal_ns, 9, "uCal", "-" if row.calibrated else "NC"),
            _number(row.u_ag_ns, 6, "uAg", ""),
            _number(row.alignment_ns, 8, "Al", ""),
            f" {fit(row.yymm, 4, 'YYMM')}",
        ]
    )
