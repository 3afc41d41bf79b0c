"""Quantities with correlated uncertainties, TOML budgets, and the calibration of time links."""

from metrokit.budget.result import Output, Result
from metrokit.core.declare import correlated, ensemble, measured, observed
from metrokit.core.quantity import Component, Quantity, correlation
from metrokit.core.rounding import round_together
from metrokit.errors import MetrokitError, MetrokitWarning, UnitError
from metrokit.files.source import Source
from metrokit.files.table import Table
from metrokit.hookspecs import Method, Reader, WriteOptions, Writer, hookimpl
from metrokit.host.budgets import budget_source, evaluate
from metrokit.host.campaigns import calibrate
from metrokit.host.formats import read, render, write
from metrokit.host.job import VERSION as __version__
from metrokit.host.links import link
from metrokit.host.registry import Plugins

__all__ = [
    "Component",
    "Method",
    "MetrokitError",
    "MetrokitWarning",
    "Output",
    "Plugins",
    "Quantity",
    "Reader",
    "Result",
    "Source",
    "Table",
    "UnitError",
    "WriteOptions",
    "Writer",
    "__version__",
    "budget_source",
    "calibrate",
    "correlated",
    "correlation",
    "ensemble",
    "evaluate",
    "hookimpl",
    "link",
    "measured",
    "observed",
    "read",
    "render",
    "round_together",
    "write",
]
