"""CSV: one heading row, then one row a record, with unrounded numbers."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from typing import Any

from metrokit import WriteOptions


class Csv:
    suffixes = (".csv",)

    def accepts(self, thing: object) -> bool:
        return hasattr(thing, "columns")

    def write(self, thing: Any, options: WriteOptions) -> str:
        columns = thing.columns()
        return _table([list(columns), *zip(*(column.tolist() for column in columns.values()), strict=True)])


def _table(rows: Iterable[Sequence[object]]) -> str:
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows([_cell(value) for value in row] for row in rows)
    return out.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, float):
        return "" if math.isnan(value) else repr(value + 0.0).removesuffix(".0")
    if isinstance(value, str):
        text = value.replace("\r", "\n")
        # A spreadsheet would run such a cell as a formula; the apostrophe makes it text.
        return (
            f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) or text[:1] in ("\t", "\n") else text
        )
    return value
