"""Explore the paths of a helper apart from those of its caller.

A helper with one `if` that is called for n numbers then takes 2 n runs, and not 2**n.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from lipschitz_simplex._tracing.paths.faults import is_simulated
from lipschitz_simplex._tracing.paths.inspection import is_filled
from lipschitz_simplex._tracing.paths.recorder import Recorder
from lipschitz_simplex._tracing.refusal import Untraceable, is_deliberate
from lipschitz_simplex._tracing.values.arrays import as_numbers, elementwise
from lipschitz_simplex._tracing.values.base import find_traced, is_scalar
from lipschitz_simplex._tracing.values.logic import join


class _CannotJoin(Exception):
    """The paths of a helper do not all end in one number."""


def call_apart(recorder: Recorder, function: Callable[..., Any], *args: Any, **options: Any) -> Any:
    """Call a function that changes nothing. Its paths are the caller's only if they must be."""

    def run() -> Any:
        try:
            result = function(*args, **options)
        except Exception as error:
            if not isinstance(error, Untraceable) and (is_simulated(error) or is_deliberate(error)):
                raise _CannotJoin from None
            raise
        if recorder.path.turns and not is_scalar(result):
            raise _CannotJoin
        return result

    try:
        return recorder.explore(run, functools.partial(join, recorder), by_row=True)
    except _CannotJoin:
        pass
    return function(*args, **options)


def explored_apart(recorder: Recorder, function: Callable[..., Any]) -> Callable[..., Any]:
    """For a pure function. With an array among its arguments it might still change that."""

    @functools.wraps(function)
    def helper(*args: Any, **options: Any) -> Any:
        values = (*args, *options.values())
        if all(map(is_scalar, values)) and find_traced(values) is not None:
            return call_apart(recorder, function, *args, **options)
        return function(*args, **options)

    return helper


def vectorized(recorder: Recorder, function: Callable[..., Any], original: Any) -> Any:
    """For `np.vectorize` and numba's ufuncs, whose users do not count on the number of calls."""
    excluded = getattr(original, "excluded", ())

    def apply(*args: Any, **options: Any) -> Any:
        given: dict[Any, Any] = {**dict(enumerate(args)), **options}
        keys = [key for key in given if key not in excluded]

        def one(_: Any, *items: Any) -> Any:
            filled = given | dict(zip(keys, items, strict=True))
            positional = [filled.pop(i) for i in range(len(args))]
            return call_apart(recorder, function, *positional, **filled)

        result = elementwise(one, _enclosed_symbol(function), *[given[key] for key in keys])
        if find_traced([result, *given.values(), _enclosed_symbol(function)]) is None:
            return original(*map(as_numbers, args), **options)  # it knows the type to give
        return np.asarray(as_numbers(result)) if find_traced(result) is None else result

    return apply


def _enclosed_symbol(function: Callable[..., Any]) -> Any:
    """As a further operand, it shows that the result depends on x though the arguments do not."""
    cells = getattr(function, "__closure__", None) or ()
    found = find_traced([cell.cell_contents for cell in cells if is_filled(cell)])
    return found if is_scalar(found) else 0.0
