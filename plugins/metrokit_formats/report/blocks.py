"""The parts of a report. They hold plain text, which each format escapes in its own way."""

from collections.abc import Callable, Sequence
from typing import Any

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
    """A table. `align` has for each column l (left), r (right) or c (code, left)."""

    header: Sequence[str]
    align: str
    rows: Sequence[Sequence[str]]
    totals: Sequence[Sequence[str]] = ()
    is_data: bool = False  # a page that shows these as a plot may leave a long table out


@attrs.frozen
class Verbatim:
    text: str


@attrs.frozen
class Plot:
    """`draw` gets a matplotlib figure as wide as a page. Formats without pictures show `in_words`, if any."""

    caption: str
    draw: Callable[[Any], None]
    height_in: float = 2.8
    in_words: Grid | None = None


Block = Heading | Paragraph | Items | Grid | Verbatim | Plot
