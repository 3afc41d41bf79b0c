"""A time difference between two stations, epoch by epoch."""

from collections.abc import Mapping
from typing import Any

import attrs
from numpy.typing import NDArray

from metrokit.budget.provenance import Provenance
from metrokit.core.inputs import Floats
from metrokit.files.records import as_rows, to_data


@attrs.frozen(kw_only=True, eq=False, repr=False)
class LinkSeries:
    """A less B in order of time. `extra` has further arrays of the same length, such as `li`."""

    a: str
    b: str
    technique: str
    labs: tuple[str, str] | None = None
    mjd: Floats
    value_ns: Floats
    extra: Mapping[str, NDArray[Any]] = attrs.Factory(dict)
    left_out: Mapping[str, int] = attrs.Factory(dict)  # how many, for each reason
    warnings: tuple[str, ...] = ()
    provenance: Provenance = Provenance()

    def __len__(self) -> int:
        return len(self.mjd)

    def __repr__(self) -> str:
        span = f", MJD {self.mjd[0]:.3f} to {self.mjd[-1]:.3f}" if len(self) else ""
        return f"<LinkSeries {self.a} - {self.b}, {self.technique}: {len(self)} epochs{span}>"

    def select(self, which: NDArray[Any]) -> "LinkSeries":
        """The epochs that a mask or an array of indices picks."""
        extra = {name: column[which] for name, column in self.extra.items()}
        return attrs.evolve(self, mjd=self.mjd[which], value_ns=self.value_ns[which], extra=extra)

    def columns(self) -> dict[str, NDArray[Any]]:
        return {"mjd": self.mjd, "value_ns": self.value_ns, **self.extra}

    def to_dict(self) -> dict[str, Any]:
        return {
            **{"format": 1, "a": self.a, "b": self.b, "technique": self.technique},
            "epochs": to_data(as_rows(self.columns())),
            "left_out": dict(self.left_out),
            "warnings": list(self.warnings),
            "provenance": to_data(self.provenance),
        }
