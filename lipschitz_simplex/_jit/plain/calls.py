"""One uncompiled call. It is undone if the search must stop, or if machine code has arrived."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from lipschitz_simplex._jit import limits
from lipschitz_simplex._jit.plain.arrays import as_seen

OVERTAKEN = object()
"""The result of a call that was undone, as machine code can now make it sooner."""


class Source:
    """A function that is written for the compiler. Calling it runs it in Python."""

    def __init__(self, function: Any, replacement: Callable[..., Any] | None = None) -> None:
        functools.update_wrapper(self, function)
        self.py_func = function  # as numba calls it
        self.replacement = replacement

    def __call__(self, *arguments: Any) -> Any:
        with np.errstate(all="ignore"):
            return self.plain(*as_seen(arguments, []))

    def __reduce__(self) -> str:
        return str(self.py_func.__qualname__)

    def __repr__(self) -> str:
        return f"<kernel {self.py_func.__qualname__}>"

    @functools.cached_property
    def plain(self) -> Any:
        from lipschitz_simplex._jit.plain.translation import translated

        return self.replacement or translated(self.py_func, _stand_in)


def _stand_in(value: Any, names: dict[str, Any], name: str) -> Any:
    """A callee is translated when it is first called."""
    if not isinstance(value, Source):
        return value

    def first_call(*arguments: Any) -> Any:
        names[name] = value.plain
        return value.plain(*arguments)

    return first_call


def run(source: Source, arguments: tuple[Any, ...], note_work: Callable[[float], bool]) -> Any:
    """Make the call. `note_work` takes the seconds spent, and says if machine code is ready."""
    watch = limits.Stopwatch(note_work)
    with np.errstate(all="ignore"):
        if source.replacement is None:
            result = _run_watched(source.plain, arguments, watch)
        else:
            result = source.replacement(*arguments)
    watch.report()
    return _as_python(result)


def _run_watched(function: Any, arguments: tuple[Any, ...], watch: limits.Stopwatch) -> Any:
    arrays: list[Any] = []
    seen = as_seen(arguments, arrays)
    before = [(array, array.copy()) for array in arrays if array.flags.writeable]
    try:
        limits.alarm.watch = watch
        return function(*seen)
    except BaseException as error:
        for array, content in before:
            array[...] = content
        if isinstance(error, limits.Overtaken):
            return OVERTAKEN
        raise
    finally:
        limits.alarm.watch = None


def _as_python(result: Any) -> Any:
    if isinstance(result, tuple):
        return tuple(map(_as_python, result))
    return result.item() if isinstance(result, np.generic) else result
