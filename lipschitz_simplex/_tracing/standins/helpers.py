"""Explore the paths of a helper apart from those of its caller.

A helper with one `if` that is called for n numbers then takes 2 n runs, and not 2**n.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from lipschitz_simplex._tracing.paths.faults import is_simulated
from lipschitz_simplex._tracing.paths.inspection import is_filled
from lipschitz_simplex._tracing.paths.recorder import Fallback, Recorder
from lipschitz_simplex._tracing.refusal import Untraceable, is_genuine
from lipschitz_simplex._tracing.rules.functions import as_array
from lipschitz_simplex._tracing.values.arrays import as_numbers, converted, elementwise
from lipschitz_simplex._tracing.values.base import (
    as_pythons,
    as_scalar,
    dtype_of,
    find_traced,
    is_scalar,
    kind_of,
    unwrapped,
)
from lipschitz_simplex._tracing.values.logic import join, one_of


class _CannotJoin(Exception):
    """The paths of a helper do not all end in one number."""


def call_apart(recorder: Recorder, call: Callable[[], Any], pick: Callable[..., Any]) -> Any:
    """Make a call that changes nothing. Its paths are the caller's only if they must be.

    `pick(joined, first, second)` has the last word on each pair of results.
    """

    def run() -> Any:
        try:
            result = call()
        except Exception as error:
            if not isinstance(error, Untraceable) and (is_simulated(error) or is_genuine(error)):
                raise _CannotJoin from None
            raise
        if recorder.path.turns and not is_scalar(result := as_scalar(result)):
            raise _CannotJoin
        return result

    def joined(condition: int, first: Any, second: Any) -> Any:
        return pick(join(recorder, condition, first, second), first, second)

    try:
        return recorder.explore(run, joined, by_row=True)
    except _CannotJoin:
        pass
    return call()


def explored_apart(recorder: Recorder, function: Callable[..., Any]) -> Callable[..., Any]:
    """For a pure function. With an array among its arguments it might still change that."""

    def pick(joined: Any, first: Any, second: Any) -> Any:
        if Fallback.KEEP_TYPES in recorder.fallbacks and kind_of(first) is not kind_of(second):
            raise _CannotJoin
        return one_of(joined, first, second)

    @functools.wraps(function)
    def helper(*args: Any, **options: Any) -> Any:
        values = tuple(map(as_scalar, (*args, *options.values())))
        if all(map(is_scalar, values)) and find_traced(values) is not None:
            return call_apart(recorder, functools.partial(function, *args, **options), pick)
        return function(*args, **options)

    vars(helper)["body"] = function
    return helper


def vectorized(recorder: Recorder, function: Callable[..., Any], original: Any) -> Any:
    """For `np.vectorize` and numba's ufuncs, whose users do not count on the number of calls."""
    excluded, otypes = getattr(original, "excluded", ()), getattr(original, "otypes", "d")
    body = getattr(function, "body", function)  # it is explored apart here

    def apply(*args: Any, **options: Any) -> Any:
        given: dict[Any, Any] = {**dict(enumerate(args)), **options}
        keys, kinds = [key for key in given if key not in excluded], set()

        def call(*items: Any) -> Any:
            filled = given | dict(zip(keys, items, strict=True))
            result = body(*[filled.pop(i) for i in range(len(args))], **filled)
            kinds.add(dtype_of(result))
            return result

        def one(_: Any, *items: Any) -> Any:
            return call_apart(recorder, lambda: call(*map(as_pythons, items)), lambda x, *_: x)

        operands = [unwrapped(given[key]) for key in keys]
        result = elementwise(one, _enclosed_symbol(body), *operands)
        if find_traced([result, *given.values(), _enclosed_symbol(body)]) is None:
            return original(*map(as_numbers, args), **options)
        if otypes is None and len(kinds) > 1:  # the first result sets the type of all
            firsts = (x if is_scalar(x) else as_array(x)[(0,) * np.ndim(x)] for x in operands)
            kinds = {dtype_of(call(*firsts))}
        result = converted(result, kinds.pop() if otypes is None else otypes[0])
        return np.asarray(as_numbers(result)) if find_traced(result) is None else result

    return apply


def _enclosed_symbol(function: Callable[..., Any]) -> Any:
    """As a further operand, it shows that the result depends on x though the arguments do not."""
    cells = getattr(function, "__closure__", None) or ()
    found = find_traced([cell.cell_contents for cell in cells if is_filled(cell)])
    return found if is_scalar(found) else 0.0
