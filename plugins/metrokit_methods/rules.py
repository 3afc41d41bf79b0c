"""Rule functions for the methods' budgets."""

from typing import Any

import numpy as np


def closure(ccd1: Any, sd1: Any, ccd2: Any, sd2: Any) -> Any:
    """The portable station's stability (section 4.3): the larger of its change and the combined scatter."""
    return np.maximum(abs(ccd1 - ccd2), np.hypot(sd1, sd2))


def ageing(months: Any, rate: Any, offset: Any) -> Any:
    """max(rate sqrt(months) - offset, 0).

    With 0.4 ns and 1 ns it fits most GNSS links of Circular T, and few two-way links. It is not the BIPM's rule.
    """
    excess = rate * np.sqrt(months) - offset
    return np.maximum(excess, 0 * excess)
