"""Naming a function so that another rank finds it in its own copy of the problem."""

import functools
import pickle
from collections.abc import Callable
from typing import Any, TypeAlias

from bbtemplate._errors import ParallelError, brief
from bbtemplate._search.calls import Function
from bbtemplate._values.digest import attributes

Reference: TypeAlias = tuple[str, ...] | bytes
"""The names of the attributes that lead from the problem to the function, or else its pickle."""


class References:
    """Knows the attributes that the problem had at the start, which all ranks have too."""

    def __init__(self, problem: object, dumps: Callable[[object], bytes]) -> None:
        self._dumps = dumps
        self._known: list[tuple[tuple[str, ...], object]] = [((), problem)]
        self._known += [((name,), value) for name, value in attributes(problem).items()]

    def refer_to(self, function: Function) -> Reference:
        owner, name = getattr(function, "__self__", None), getattr(function, "__name__", "")
        is_method = owner is not None and getattr(owner, name, None) == function
        for path, value in self._known:
            if value is function:
                return path
            if is_method and value is owner:
                return *path, name
        try:
            return self._dumps(function)
        except Exception as error:
            raise ParallelError(
                f"the function {brief(function)} cannot be pickled, so map() cannot call it in "
                f"another process ({error}). Make it a method of the problem."
            ) from error


def look_up(reference: Reference, problem: Any) -> Any:
    if isinstance(reference, bytes):
        return pickle.loads(reference)
    return functools.reduce(getattr, reference, problem)
