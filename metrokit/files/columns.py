"""One column of numbers from a CSV file, as spreadsheets save it."""

import csv
import io
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

import attrs

from metrokit.errors import MetrokitError, counted, listed, suggest
from metrokit.files.source import Source

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_COULD_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")

_COUNTERS = ("n", "no", "no.", "nr", "nr.", "#", "id", "index", "number", "row", "sample")
_TIMES = ("time", "timestamp", "datetime", "mjd", "epoch")

_Row = tuple[int, list[str]]


@attrs.frozen
class Column:
    values: tuple[float, ...]
    lines: tuple[int, ...]
    warnings: tuple[str, ...]

    def at(self, lines: Sequence[int]) -> list[float]:
        """The value on each of these lines; NaN where the cell is empty."""
        by_line = dict(zip(self.lines, self.values, strict=True))
        return [by_line.get(line, math.nan) for line in lines]


def read_column(source: Source, name: str) -> Column:
    """The numbers under the heading `name`. Equal readings are kept, unless a numbered or timed row repeats."""
    delimiter, heading, rows = _find_table(source, name)
    index = _position(heading, name, source)
    # Files joined end to end repeat their heading.
    rows, warnings = _without_repeats(
        heading[1], [(line, row) for line, row in rows if row != heading[1]], source
    )
    cells, empty = [], []
    for line, row in rows:
        if any(row[len(heading[1]) :]):
            raise MetrokitError(
                f"has {len(row)} cells under {counted(len(heading[1]), 'heading')}. "
                "With decimal commas, separate the cells by semicolons.",
                source.at(line),
            )
        if index < len(row) and row[index]:
            cells.append((line, row[index].replace("\u2212", "-")))
        else:
            empty.append(line)
    values = _numbers(cells, delimiter, name, source)
    if empty:
        warnings.append(
            f"{source.path}: left out {counted(len(empty), 'row')} with nothing in column '{name}' "
            f"(line {listed(empty)})"
        )
    return Column(values, tuple(line for line, _ in cells), tuple(warnings))


def read_bare_numbers(source: Source) -> tuple[float, ...]:
    """One number a line, and comments that start with #."""
    lines = enumerate((line.strip() for line in source.text.split("\n")), 1)
    cells = [(number, line) for number, line in lines if line and not line.startswith("#")]
    if not cells:
        raise MetrokitError("has no numbers. Give one reading a line.", str(source.path))
    return _numbers(cells, "", "1", source)


def _without_repeats(titles: list[str], rows: list[_Row], source: Source) -> tuple[list[_Row], list[str]]:
    """Only a column that numbers or times the rows can tell a repeated row from an equal reading."""
    distinct: dict[tuple[str, ...], _Row] = {}
    for line, row in rows:
        distinct.setdefault(tuple(row), (line, row))
    for i, title in enumerate(map(_folded, titles) if len(titles) > 1 and len(distinct) > 1 else ()):
        cells = [row[i] if i < len(row) else "" for row in distinct]
        counts = title in _COUNTERS and all(map(str.isdigit, cells))
        times = title in _TIMES or all(re.search(r"\d:\d\d:\d\d", cell) for cell in cells)
        if (counts or times) and 3 * len(set(cells)) > 2 * len(cells):
            uses = Counter(cells)
            found = {
                "repeated rows, counted once": sorted(
                    {line for line, _ in rows} - {line for line, _ in distinct.values()}
                ),
                f"rows that conflict, with one '{titles[i]}' but other figures; all are kept": [
                    line for (line, _), cell in zip(distinct.values(), cells, strict=True) if uses[cell] > 1
                ],
            }
            return list(distinct.values()), [
                f"{source.path}: {what} (line {listed(lines)})" for what, lines in found.items() if lines
            ]
    return rows, []


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).strip().casefold()


def _split(source: Source, delimiter: str) -> list[_Row]:
    reader = csv.reader(io.StringIO(source.text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise MetrokitError(f"is not CSV ({error}). Check its quotes.", source.at(reader.line_num)) from None
    return [(line, row) for line, row in rows if any(row) and not row[0].startswith("# ")]


def _find_table(source: Source, name: str) -> tuple[str, _Row, list[_Row]]:
    """The delimiter under which some row has the heading; that row; and the rows below it."""
    wanted = _folded(name)
    seen: list[str] = []
    tables = []
    for delimiter in ";\t,|":
        rows = _split(source, delimiter)
        seen = max([seen, *(row for _, row in rows[:1])], key=len)
        at = next((i for i, (_, row) in enumerate(rows) if wanted in map(_folded, row)), None)
        if at is not None:
            tables.append((delimiter, rows[at], rows[at + 1 :]))
    if not tables:
        raise MetrokitError(f"has no column '{name}'. {suggest(name, seen, 'columns')}", str(source.path))
    return max(tables, key=lambda table: len(table[1][1]))


def _position(heading: _Row, name: str, source: Source) -> int:
    line, titles = heading
    matches = [i for i, title in enumerate(titles) if title == name]
    matches = matches or [i for i, title in enumerate(titles) if _folded(title) == _folded(name)]
    if len(matches) > 1:
        raise MetrokitError(f"has {len(matches)} columns called '{name}'. Rename one.", source.at(line))
    return matches[0]


def _numbers(cells: list[tuple[int, str]], delimiter: str, name: str, source: Source) -> tuple[float, ...]:
    for line, cell in cells:
        if not _NUMBER.fullmatch(cell) or math.isinf(float(cell.replace(",", "."))):
            raise MetrokitError(
                f"'{cell[:40]}' in column '{name}' is not a number. Write digits with one decimal mark "
                "and no unit or thousands separator, or empty the cell.",
                source.at(line),
            )
    commas = [(line, cell) for line, cell in cells if "," in cell]
    if commas:
        line, cell = commas[0]
        if any("." in other for _, other in cells):
            raise MetrokitError(
                f"column '{name}' mixes decimal points with commas, as in '{cell}'. Use one decimal mark.",
                source.at(line),
            )
        marks_decimals = delimiter == ";" and ";" in source.text
        if not marks_decimals and all(_COULD_BE_THOUSANDS.fullmatch(cell) for _, cell in commas):
            raise MetrokitError(
                f"the comma in '{cell}' could mark decimals or thousands. Save the file with decimal points.",
                source.at(line),
            )
    return tuple(float(cell.replace(",", ".")) for _, cell in cells)
