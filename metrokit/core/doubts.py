"""Warnings that a single operation can give about first order."""

import warnings
from collections.abc import Sequence
from contextvars import ContextVar
from typing import Any

import numpy as np

from metrokit.core import operations as op
from metrokit.errors import MetrokitWarning

# A budget examines its whole model, and turns off the warning that a single operation can give.
warn_of_doubts: ContextVar[bool] = ContextVar("warn_of_doubts", default=True)


CAN_BE_FLAT = {
    op.POWER,
    op.MULTIPLY,
    *(op.FUNCTIONS[name] for name in ("abs", "sin", "cos", "cosh", "hypot")),
}


def warn_if_flat(
    operation: op.Operation, operands: Sequence[Any], values: Sequence[Any], slopes: Sequence[Any]
) -> None:
    """For scalars or arrays: warn where no operand has a slope although the result does vary."""
    flat = np.all([np.abs(slope) < 1e-15 for slope in np.broadcast_arrays(*slopes)], axis=0)
    if operation is op.POWER:
        flat &= (values[0] == 0) & (values[1] != 0)
    elif operation is op.MULTIPLY:
        flat &= (values[0] == 0) & (values[1] == 0)
    if np.any(flat) and warn_of_doubts.get():
        needed = operands if operation is op.MULTIPLY else operands[:1]
        if np.any(flat & np.all(np.broadcast_arrays(*(x.u > 0 for x in needed)), axis=0)):
            warnings.warn(
                f"first order fails here: `{operation.name}` has no slope at this estimate, so an uncertainty "
                "drops out. Put the model in a budget and use Monte Carlo.",
                MetrokitWarning,
                stacklevel=5,
            )
