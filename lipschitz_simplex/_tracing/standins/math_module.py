"""The stand-in for a function of `math` or `cmath`."""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from lipschitz_simplex._tracing.paths import faults
from lipschitz_simplex._tracing.refusal import Untraceable
from lipschitz_simplex._tracing.values.base import (
    Traced,
    find_traced,
    nodes_in,
)
from lipschitz_simplex._tracing.values.complexes import angle
from lipschitz_simplex._tracing.values.operators import as_pythons
from lipschitz_simplex._tracing.values.tables import RULES


def _log(a: Any, base: Any = None) -> Any:
    return np.log(a) if base is None else np.log(a) / np.log(base)


def _is_close(a: Any, b: Any, *, rel_tol: float = 1e-9, abs_tol: float = 0.0) -> Any:
    return abs(a - b) <= np.maximum(rel_tol * np.maximum(abs(a), abs(b)), abs_tol)


def _length(*sides: Any) -> Any:
    return np.sqrt(sum(side * side for side in sides))


_MATH: dict[str, Callable[..., Any]] = {  # those that are not simply their namesakes in NumPy
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan", "tan2")},
    **{f"a{name}h": getattr(np, f"arc{name}h") for name in ("sin", "cos", "tan")},
    **{name: getattr(math, name) for name in ("floor", "ceil", "trunc", "prod")},
    **{
        name: lambda a, rule=rule: RULES[f"scipy.special.{rule}"](a)
        for name, rule in [("erf", "erf"), ("erfc", "erfc"), ("gamma",) * 2, ("lgamma", "gammaln")]
    },
    "log": _log,
    "pow": np.power,
    "hypot": _length,
    "dist": lambda p, q: _length(*map(operator.sub, p, q)),
    "fsum": sum,
    "sumprod": lambda p, q: sum(map(operator.mul, p, q)),
    "remainder": lambda a, b: a - b * np.rint(a / b),
    "isclose": _is_close,
    "phase": angle,
    "rect": lambda length, turn: length * np.exp(1j * turn),
}
_ON_SEQUENCES = {"fsum", "prod", "dist", "sumprod"}


def call_math(function: Any, *args: Any, **options: Any) -> Any:
    """A function of `math` or `cmath`."""
    name, is_real = function.__name__, function.__module__ == "math"
    args = tuple(map(list, args)) if name in _ON_SEQUENCES else args
    traced = find_traced(args)
    if traced is None:
        return function(*args, **options)
    rule = _MATH.get(name) or (getattr(np, name) if f"numpy.{name}" in RULES else None)
    if rule is None:
        traced.recorder.refuse(Untraceable(f"{function.__module__}.{name}"))
    if name not in _ON_SEQUENCES:
        args = tuple(x if isinstance(x, Traced) else np.asarray(x).item() for x in args)
        args = args if is_real or name == "rect" else (args[0] + 0j, *args[1:])
    result = traced.recorder.quietly(rule, *args, **options)
    if traced.recorder.catching:
        faults.raise_as_floats_do(
            traced.recorder, nodes_in(result), nodes_in(args), faults.MATH_ERRORS
        )
    return as_pythons(result)
