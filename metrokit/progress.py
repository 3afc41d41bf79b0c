"""Long loops report here; whoever owns the terminal may install a display."""

from collections.abc import Callable, Iterable
from contextvars import ContextVar
from typing import Any, TypeVar

T = TypeVar("T")

display: ContextVar[Callable[[Iterable[Any], str, int | None], Iterable[Any]] | None] = ContextVar(
    "display", default=None
)


def track(items: Iterable[T], description: str, total: int | None) -> Iterable[T]:
    show = display.get()
    return items if show is None else show(items, description, total)
