"""The calibration methods of Piester et al. (2008), and the rule functions that their budgets use."""

from collections.abc import Callable

from metrokit import Method, Quantity, hookimpl
from metrokit_methods.rules import closure


@hookimpl
def metrokit_methods() -> dict[str, Method]:
    from metrokit_methods.site import Site

    return {"site": Site()}


@hookimpl
def metrokit_rules() -> dict[str, Callable[..., Quantity]]:
    return {"closure": closure}
