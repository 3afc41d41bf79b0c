"""Quantities with correlated uncertainties, TOML budgets, and the calibration of time links."""

from metrokit.budget.monte_carlo import Sampling
from metrokit.budget.result import Output, Result
from metrokit.core.declare import correlated, ensemble, measured, observed
from metrokit.core.interop import from_pint, from_uncertainties, to_pint, to_uncertainties
from metrokit.core.quantity import Component, Quantity, correlation
from metrokit.core.rounding import round_together
from metrokit.core.series import Series, series
from metrokit.core.storage import load, save
from metrokit.errors import MetrokitError, MetrokitWarning, UnitError
from metrokit.files.columns import read_column
from metrokit.files.source import Source
from metrokit.files.table import Table
from metrokit.hookspecs import (
    Backend,
    Editor,
    EmulateOptions,
    Emulator,
    Method,
    Reader,
    WriteOptions,
    Writer,
    hookimpl,
)
from metrokit.host.applying import apply
from metrokit.host.budgets import budget_source, compare, evaluate
from metrokit.host.campaigns import calibrate
from metrokit.host.formats import convert, read, render, write
from metrokit.host.job import VERSION as __version__
from metrokit.host.links import gnss, link, utc_offsets
from metrokit.host.monitoring import health, history, network
from metrokit.host.registry import Plugins
from metrokit.host.scaffold import new
from metrokit.host.stations import acquire, emulate, reduce, simulate

__all__ = [
    "Backend",
    "Component",
    "Editor",
    "EmulateOptions",
    "Emulator",
    "Method",
    "MetrokitError",
    "MetrokitWarning",
    "Output",
    "Plugins",
    "Quantity",
    "Reader",
    "Result",
    "Sampling",
    "Series",
    "Source",
    "Table",
    "UnitError",
    "WriteOptions",
    "Writer",
    "__version__",
    "acquire",
    "apply",
    "budget_source",
    "calibrate",
    "compare",
    "convert",
    "correlated",
    "correlation",
    "emulate",
    "ensemble",
    "evaluate",
    "from_pint",
    "from_uncertainties",
    "gnss",
    "health",
    "history",
    "hookimpl",
    "link",
    "load",
    "measured",
    "network",
    "new",
    "observed",
    "read",
    "read_column",
    "reduce",
    "render",
    "round_together",
    "save",
    "series",
    "simulate",
    "to_pint",
    "to_uncertainties",
    "utc_offsets",
    "write",
]
