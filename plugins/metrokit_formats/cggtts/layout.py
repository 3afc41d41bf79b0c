"""The columns of a track's row."""

from typing import NamedTuple


class Field(NamedTuple):
    column: str  # in a TRACK array
    width: int
    per_unit: int = 1  # 10 for a field in tenths
    form: str = "d"


_ALWAYS = (
    Field("sat", 3, form="s"),
    Field("cl", 2, form="s"),
    Field("mjd", 5),
    Field("sttime_s", 6, form="06d"),
    Field("trkl_s", 4),
    Field("elv_deg", 3, 10),
    Field("azth_deg", 4, 10),
    Field("refsv_ns", 11, 10, "+d"),
    Field("srsv_ps_s", 6, 10, "+d"),
    Field("refsys_ns", 11, 10, "+d"),
    Field("srsys_ps_s", 6, 10, "+d"),
    Field("dsg_ns", 4, 10),
    Field("ioe", 3, form="03d"),
    Field("mdtr_ns", 4, 10),
    Field("smdt_ps_s", 4, 10, "+d"),
    Field("mdio_ns", 4, 10),
    Field("smdi_ps_s", 4, 10, "+d"),
)
_MEASURED_IONOSPHERE = (Field("msio_ns", 4, 10), Field("smsi_ps_s", 4, 10, "+d"), Field("isg_ns", 3, 10))
_SIGNAL = (Field("fr", 2), Field("hc", 2), Field("frc", 3, form="s"))


def fields(has_msio: bool, has_signal: bool) -> tuple[Field, ...]:
    """One space follows each, and then the checksum."""
    return _ALWAYS + _MEASURED_IONOSPHERE * has_msio + _SIGNAL * has_signal


def checksum(text: str) -> int:
    return sum(text.encode("latin-1", "replace")) % 256
