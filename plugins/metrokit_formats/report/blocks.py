"""The parts of a report. They hold plain text, which each format escapes in its own way."""

from collections.abc import Sequence

import attrs


@attrs.frozen
class Heading:
    text: str
    level: int = 2


@attrs.frozen
class Paragraph:
    text: str


@attrs.frozen
class Items:
    """A list. Each item is a first line and any lines of detail."""

    items: Sequence[Sequence[str]]


@attrs.frozen
class Grid:
    """A table. `align` has an l or an r for each column."""

    header: Sequence[str]
    align: str
    rows: Sequence[Sequence[str]]
    totals: Sequence[Sequence[str]] = ()


Block = Heading | Paragraph | Items | Grid
