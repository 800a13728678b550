"""What a search tells the kernels of its limits. An uncompiled call may take a long time."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from time import perf_counter
from typing import Any, TypeVar, cast

from lipschitz_simplex._request.objective import CALLS

Method = TypeVar("Method", bound=Callable[..., Any])

_BRIEF = 0.5
MAY_WAIT = ContextVar("may_wait", default=False)
_CHECK: ContextVar[Callable[[], object]] = ContextVar("check", default=lambda: None)


def check() -> None:
    """Raise whatever ends the work, if it must end."""
    _CHECK.get()()


def interruptible(method: Method) -> Method:
    """In this method of a problem, an uncompiled call is undone and left if the search stops."""

    @functools.wraps(method)
    def wrapper(problem: Any, *arguments: Any, **keywords: Any) -> Any:
        token = _CHECK.set(lambda: problem.spend(CALLS, 0))
        try:
            return method(problem, *arguments, **keywords)
        finally:
            _CHECK.reset(token)

    return cast(Method, wrapper)


def until(
    deadline: float, error: Callable[[], BaseException]
) -> contextlib.AbstractContextManager[None]:
    """Inside, uncompiled calls raise the error after the deadline, unless they are all brief."""
    end = max(deadline, perf_counter() + _BRIEF)

    def check() -> None:
        if perf_counter() > end:
            raise error()

    return _setting(_CHECK, check)


def may_wait(is_allowed: bool) -> contextlib.AbstractContextManager[None]:
    """Inside, a kernel that earlier runs have spent much time in may wait for the compiler."""
    return _setting(MAY_WAIT, is_allowed)


@contextlib.contextmanager
def _setting(variable: ContextVar[Any], value: object) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)
