"""What a calibration's age adds to a link's uncertainty, by the record's rule."""

import attrs

from metrokit.budget.expressions import Evaluation
from metrokit.budget.functions import RuleFunctions
from metrokit.budget.values import as_number, is_bare_zero
from metrokit.core.quantity import exact
from metrokit.errors import located
from metrokit.timetransfer.monitoring.record import Record

_DAYS_A_MONTH = 365.25 / 12


@attrs.define
class Ageing:
    """The rule's value by whole days of age, held at its highest so far: an uncertainty never falls with age."""

    record: Record
    functions: RuleFunctions
    _by_day: list[float] = attrs.field(init=False, factory=list)

    def __call__(self, days: float) -> float:
        if self.record.ageing is None:
            return 0.0
        with located(self.record.ageing_place):
            for day in range(len(self._by_day), int(days) + 1):
                names = {
                    "days": exact(day),
                    "months": exact(day / _DAYS_A_MONTH),
                    "years": exact(day / 365.25),
                }
                value = as_number(Evaluation(names, self.functions)(self.record.ageing.tree))
                self._by_day.append(
                    max([0.0 if is_bare_zero(value) else value.to("ns").value, *self._by_day[-1:], 0.0])
                )
        return self._by_day[int(days)]
