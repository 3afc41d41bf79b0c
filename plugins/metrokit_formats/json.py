"""JSON: every result unrounded, and the way back for budgets and calibrations."""

import json
from typing import Any

from metrokit import Result, Source, WriteOptions
from metrokit.timetransfer import Calibration


class Json:
    suffixes = (".json",)

    def recognises(self, source: Source) -> bool:
        return source.text[:200].lstrip().startswith("{") and '"outputs"' in source.text

    def read(self, source: Source) -> Result:
        data = source.json()
        return (Calibration if "calibration" in data else Result).from_dict(data)

    def accepts(self, thing: object) -> bool:
        return hasattr(thing, "to_dict")

    def write(self, thing: Any, options: WriteOptions) -> str:
        return json.dumps(thing.to_dict(), indent=1, allow_nan=False) + "\n"
