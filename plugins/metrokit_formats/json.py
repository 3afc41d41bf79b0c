"""JSON: every result unrounded, and the way back for budgets, calibrations and series."""

import json
from typing import Any

from metrokit import MetrokitError, Result, Source, WriteOptions, timetransfer


def recognises(source: Source) -> bool:
    return source.text[:200].lstrip().startswith("{") and (
        '"outputs"' in source.text or '"epochs"' in source.text
    )


def read(source: Source) -> object:
    data = source.json()
    if "epochs" in data:
        return timetransfer.LinkSeries.from_dict(data)
    if "outputs" not in data:
        raise MetrokitError("is JSON that cannot be read back. Give a saved budget, calibration or series.")
    return (timetransfer.Calibration if "calibration" in data else Result).from_dict(data)


def accepts(thing: object) -> bool:
    return hasattr(thing, "to_dict")


def write(thing: Any, options: WriteOptions) -> str:
    return json.dumps(thing.to_dict(), indent=1, allow_nan=False) + "\n"
