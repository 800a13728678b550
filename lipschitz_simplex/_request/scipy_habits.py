"""SciPy's conventions for callbacks, and for a `method=` of `scipy.optimize.minimize`."""

import inspect
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult, OptimizeWarning

from lipschitz_simplex._request.keywords import warn
from lipschitz_simplex._request.objective import takes
from lipschitz_simplex._request.request import KEYWORDS

_NAME = "intermediate_result"
_NOT_A_POINT = (
    "the callback gets an OptimizeResult, not the point xk as in SciPy's older habit. Write "
    f"callback({_NAME}), and use {_NAME}.x"
)
_METHOD_KEYWORDS = frozenset({"bounds", "jac", "hess", "hessp"})
_RENAMED = {"tol": "atol", "maxfev": "maxfun", "maxiter": "node_limit", "disp": "progress"}


class _Intermediate(OptimizeResult):  # type: ignore[misc]
    """What a callback gets. It tells one that takes it for a point what went wrong."""

    def __getitem__(self, key: object) -> Any:
        if not isinstance(key, str):
            raise TypeError(_NOT_A_POINT)
        return super().__getitem__(key)


def asking_to_stop(callback: Callable[..., object]) -> Callable[[Mapping[str, Any]], bool]:
    """A function that shows the callback a state, and tells whether it asks to stop."""
    parameter = _parameter(callback)

    def ask(state: Mapping[str, Any]) -> bool:
        try:
            return bool(_show(_Intermediate(state), callback, parameter))
        except StopIteration:
            return True
        except (AttributeError, TypeError, ValueError) as error:
            if parameter is None and _NOT_A_POINT not in str(error):
                error.add_note(f"Note that {_NOT_A_POINT}.")
            raise

    return ask


def is_method_call(positional: tuple[Any, ...], keywords: Mapping[str, Any]) -> bool:
    """Whether these are the arguments that `scipy.optimize.minimize` gives to its `method`."""
    return len(positional) == 2 and keywords.keys() >= _METHOD_KEYWORDS


def from_method_call(func: Any, x0: Any, keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Those arguments as the keywords of our `minimize`."""
    ours = _as_options({name: keywords[name] for name in keywords.keys() - _METHOD_KEYWORDS})
    wrapper: Any = getattr(keywords["jac"], "__self__", None)
    if hasattr(wrapper, "fun") and wrapper is func:
        func = _without_gradient(wrapper.fun)  # jac=True, for which SciPy has wrapped the function
    if callable(ours.get("callback")):
        ours["callback"] = _as_method_callback(ours["callback"])
    return {**ours, "func": func, "x0": x0, "bounds": _for_each(keywords["bounds"], np.size(x0))}


def _as_options(given: dict[str, Any]) -> dict[str, Any]:
    """Rename SciPy's options. As its methods do, leave out unknown ones with a warning."""
    for theirs, ours in _RENAMED.items():
        if (value := given.pop(theirs, None)) is not None and value != math.inf:
            given.setdefault(ours, bool(value) if theirs == "disp" else value)
    if isinstance(given.get("node_limit"), float):  # such as maxiter=1e4
        given["node_limit"] = int(given["node_limit"])
    if unknown := sorted(given.keys() - KEYWORDS):
        warn(f"Unknown solver options: {', '.join(unknown)}", OptimizeWarning)
    return {name: given[name] for name in given.keys() & KEYWORDS}


def _for_each(bounds: Any, n: int) -> Any:
    """No bounds, or a single pair, hold for every variable."""
    if bounds is None:
        return [(None, None)] * n
    if not np.iterable(bounds):
        return bounds
    pairs = list(bounds)
    return pairs * n if len(pairs) == 1 else pairs


def _as_method_callback(callback: Callable[..., object]) -> Callable[..., bool]:
    """What it returns is ignored, unless it is True itself, as under trust-constr."""
    parameter = _parameter(callback)
    is_of_trust_constr = takes(callback, 1) and not takes(callback, 0)

    def call(intermediate_result: OptimizeResult) -> bool:
        if is_of_trust_constr:
            returned = callback(intermediate_result.x, intermediate_result)
        elif parameter is None:
            returned = callback(intermediate_result.x)
        else:
            returned = _show(intermediate_result, callback, parameter)
        return returned is True or returned is np.True_

    return call


def _without_gradient(func: Callable[..., Any]) -> Callable[..., Any]:
    return lambda x, *args: func(x, *args)[0]


def _show(result: OptimizeResult, callback: Any, parameter: inspect.Parameter | None) -> object:
    by_keyword = parameter is not None and parameter.kind is parameter.KEYWORD_ONLY
    return callback(**{_NAME: result}) if by_keyword else callback(result)


def _parameter(callback: Callable[..., object]) -> inspect.Parameter | None:
    try:
        return inspect.signature(callback).parameters.get(_NAME)
    except (TypeError, ValueError):
        return None
