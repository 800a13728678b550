"""SciPy's conventions for callbacks, and for a `method=` of `scipy.optimize.minimize`."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

_NAME = "intermediate_result"
_NOT_A_POINT = (
    "the callback gets an OptimizeResult, not the point xk as in SciPy's older habit. Write "
    f"callback({_NAME}), and use {_NAME}.x"
)
_METHOD_KEYWORDS = frozenset({"bounds", "jac", "hess", "hessp"})
_RENAMED = {"tol": "atol", "maxfev": "maxfun", "disp": "progress"}


class _Intermediate(OptimizeResult):  # type: ignore[misc]
    """What a callback gets. It tells one that takes it for a point what went wrong."""

    def __getitem__(self, key: object) -> Any:
        if not isinstance(key, str):
            raise TypeError(_NOT_A_POINT)
        return super().__getitem__(key)


def asking_to_stop(callback: Callable[..., object]) -> Callable[[Mapping[str, Any]], bool]:
    """A function that shows the callback a state, and tells whether it asks to stop."""
    parameter = _parameter(callback)
    by_keyword = parameter is not None and parameter.kind is parameter.KEYWORD_ONLY

    def ask(state: Mapping[str, Any]) -> bool:
        shown = _Intermediate(state)
        try:
            return bool(callback(**{_NAME: shown}) if by_keyword else callback(shown))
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
    ours = {name: value for name, value in keywords.items() if name not in _METHOD_KEYWORDS}
    for theirs in _RENAMED.keys() & ours.keys():
        ours.setdefault(_RENAMED[theirs], ours.pop(theirs))
    wrapper: Any = getattr(keywords["jac"], "__self__", None)
    if hasattr(wrapper, "fun") and wrapper is func:
        func = _without_gradient(wrapper.fun)  # jac=True, for which SciPy has wrapped the function
    callback = ours.get("callback")
    if callback is not None and _parameter(callback) is None:
        ours["callback"] = lambda intermediate_result: callback(intermediate_result.x)
    bounds = [(None, None)] * np.size(x0) if keywords["bounds"] is None else keywords["bounds"]
    return {**ours, "func": func, "x0": x0, "bounds": bounds}


def _without_gradient(func: Callable[..., Any]) -> Callable[..., Any]:
    return lambda x, *args: func(x, *args)[0]


def _parameter(callback: Callable[..., object]) -> inspect.Parameter | None:
    try:
        return inspect.signature(callback).parameters.get(_NAME)
    except (TypeError, ValueError):
        return None
