"""What a search tells the kernels of its limits. An uncompiled call may take a long time."""

from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, Generic, TypeVar

Value = TypeVar("Value")

STOP_CHECK: ContextVar[Callable[[], object] | None] = ContextVar("stop_check", default=None)
MAY_WAIT = ContextVar("may_wait", default=False)


class _Setting(Generic[Value]):
    def __init__(self, variable: ContextVar[Value], value: Value) -> None:
        self._variable, self._value = variable, value

    def __enter__(self) -> None:
        self._token = self._variable.set(self._value)

    def __exit__(self, *_: object) -> None:
        self._variable.reset(self._token)


def interruptible(check: Callable[[], object]) -> _Setting[Any]:
    """Inside, a long uncompiled call runs `check` now and then. If that raises, it is undone."""
    return _Setting(STOP_CHECK, check)


def may_wait(is_allowed: bool) -> _Setting[bool]:
    """Inside, a kernel that earlier runs have spent much time in may wait for the compiler."""
    return _Setting(MAY_WAIT, is_allowed)
