"""What a one-second file holds: the readings of one session."""

from typing import Any, ClassVar

import attrs
import numpy as np
from numpy.typing import NDArray

from metrokit.core.inputs import Floats
from metrokit.files.records import as_rows, to_data


@attrs.frozen
class TaggedDelay:
    """One part of REFDELAY, and when it was measured."""

    value_s: float
    mjd: int | None = None
    second: int | None = None  # of the day


@attrs.frozen(kw_only=True, eq=False)
class OneSecondFile:
    """`name` is Ljjjjjhh.mmR. `delays` are UTC(LAB) - CLOCK, CLOCK - 1PPSREF and 1PPSREF - 1PPSTX."""

    described_as: ClassVar[str] = "one-second file"

    name: str
    path: str = ""
    delays: tuple[TaggedDelay, TaggedDelay, TaggedDelay]
    data: str = "1PPSTX - 1PPSRX"
    mjd: NDArray[np.int64] = attrs.field(repr=False)
    second: NDArray[np.int64] = attrs.field(repr=False)
    tw_s: Floats = attrs.field(repr=False)
    warnings: tuple[str, ...] = ()

    @property
    def refdelay_s(self) -> float:
        return sum(delay.value_s for delay in self.delays)

    def columns(self) -> dict[str, NDArray[Any]]:
        return {"mjd": self.mjd, "second": self.second, "tw_s": self.tw_s}

    def to_dict(self) -> dict[str, Any]:
        head = {"format": 1, "name": self.name, "delays": self.delays, "data": self.data}
        return to_data({**head, "rows": as_rows(self.columns())})
