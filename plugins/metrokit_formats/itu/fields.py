"""The 20 fields of a data line."""

import math
from typing import NamedTuple


class Field(NamedTuple):
    title: str
    column: str  # in a SESSION array
    width: int
    form: str
    # From this size up, a value of all 9s means "missing". Smaller ones, such as a CALR of 99.999, are real.
    missing_from: float = math.inf
    most: float = 1e9


FIELDS = (
    Field("LOC", "loc", 6, "s"),
    Field("REM", "rem", 6, "s"),
    Field("LI", "li", 2, "02.0f", most=99),
    Field("MJD", "mjd", 5, ".0f", most=99_998),
    Field("STTIME", "sttime_s", 6, "06.0f", most=235_960),
    Field("NTL", "ntl_s", 3, ".0f", 999, most=9998),
    Field("TW", "tw_s", 15, "+.12f", 9.99, most=2),
    Field("DRMS", "drms_ns", 5, ".3f", 9.999),
    Field("SMP", "smp", 3, ".0f", 999),
    Field("ATL", "atl_s", 3, ".0f", 999),
    Field("REFDELAY", "refdelay_s", 15, "+.12f", 9.99, most=2),
    Field("RSIG", "rsig_ns", 5, ".3f", 9.999),
    Field("CI", "ci", 3, "03.0f", 999, most=998),
    Field("S", "s", 1, ".0f", most=9),
    Field("CALR", "calr_ns", 9, ".3f", 99_999.999),
    Field("ESDVAR", "esdvar_ns", 9, ".3f", 99_999.999),
    Field("ESIG", "esig_ns", 5, ".3f", 9.999),
    Field("TMP", "tmp_degc", 3, ".0f", 99),
    Field("HUM", "hum_percent", 3, ".0f", 999),
    Field("PRES", "pres_hpa", 4, ".0f", 9999),
)
