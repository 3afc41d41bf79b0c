"""Figures as a report prints them."""

import math

from metrokit import Output, round_together


def with_unit(text: str, unit: str) -> str:
    return f"{text} {unit}".rstrip()


def dof_text(dof: float) -> str:
    if math.isinf(dof):
        return "inf"
    if dof < 100:
        return f"{dof:.1f}".removesuffix(".0")
    return f"{dof:.0f}" if dof < 1e6 else f"{dof:.1e}"


def size_text(u: float, digits: int) -> str:
    return round_together(0, u, digits)[1]


def coverage_text(output: Output) -> str:
    return f"k = {output.k:.3g}" + (f", p = {100 * output.p:.10g} %" if output.p else "")


def fixed(value: float | None, decimals: int = 3) -> str:
    return "" if value is None else f"{round(value, decimals) + 0.0:.{decimals}f}"
