"""The user's function, and the checks on what it returns."""

import importlib
import inspect
import math
import re
import sys
from collections.abc import Callable
from typing import Any, Literal

import attrs
import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._errors import ObjectiveError, format_point

CALLS = "nfev"
"""The name under which problems `spend` evaluations of the objective."""

_MATH_DOMAIN_ERROR = re.compile(r"math domain error|expected a .*(input|in range|between)")


class Sizes:
    """The largest absolute value that an objective has returned in this process, if any."""

    largest: float | None = None

    def note(self, values: Floats) -> None:
        if len(values):
            self.largest = float(np.fmax.reduce(abs(values), initial=self.largest or 0.0))


@attrs.frozen(eq=False)
class Objective:
    """`func(x, *args)`, to be maximised or minimised. If `vectorized`, x has points as columns."""

    func: Callable[..., Any]
    args: tuple[Any, ...] = ()
    sense: Literal["max", "min"] = "max"
    vectorized: bool = False
    sizes: Sizes = attrs.field(factory=Sizes, init=False, repr=False)

    def value(self, point: Floats) -> float:
        """The finite value at one point."""
        return float(self.values(point[np.newaxis])[0])

    def values(self, points: Floats) -> Floats:
        """The finite values at the rows of `points`."""
        values = self.unchecked_values(points)
        require_finite(values, points)
        return values

    def unchecked_values(self, points: Floats) -> Floats:
        """The values, which may be NaN or infinite. The function only ever sees a copy."""
        func, args = self.func, self.args
        if self.vectorized:
            values = _as_row(func(points.T.copy(), *args), len(points))
        else:
            values = _as_numbers([func(point, *args) for point in points.copy()], points)
        self.sizes.note(values)
        return values

    def unchecked_value(self, point: Floats) -> float:
        """The value at one point, which may be NaN or infinite."""
        if self.vectorized:
            return float(self.unchecked_values(point[np.newaxis])[0])
        returned = self.func(point.copy(), *self.args)
        return float(returned) if isinstance(returned, float) else _as_number(returned, point)

    def value_or_nan(self, point: Floats) -> float:
        """The value at one point, which may be infinite. NaN where Python's arithmetic fails."""
        try:
            with np.errstate(all="ignore"):
                return self.unchecked_value(point)
        except (ZeroDivisionError, OverflowError):
            return math.nan
        except ValueError as error:
            if _MATH_DOMAIN_ERROR.match(str(error)):
                return math.nan
            raise

    def __reduce__(self) -> tuple[Any, ...]:
        """Numba pickles a function as code to compile anew. By name, it keeps its disk cache."""
        module, name = (getattr(self.func, key, "") for key in ("__module__", "__name__"))
        is_compiled = hasattr(self.func, "py_func") and module != "__main__"
        if is_compiled and getattr(sys.modules.get(module), name, None) is self.func:
            return _import_objective, (module, name, self.args, self.sense, self.vectorized)
        return Objective, (self.func, self.args, self.sense, self.vectorized)


def _import_objective(module: str, name: str, *fields: Any) -> Objective:
    return Objective(getattr(importlib.import_module(module), name), *fields)


def as_args(func: Callable[..., Any], given: Any) -> tuple[Any, ...]:
    """The further arguments of `func`.

    Anything but a tuple is one argument, as in `scipy.optimize.minimize`. But if only its items
    fit the function, then they are the arguments, as in `differential_evolution`.
    """
    if isinstance(given, tuple):
        return given
    if given is None or isinstance(given, list) or (isinstance(given, np.ndarray) and given.ndim):
        items = () if given is None else tuple(given)
        if not takes(func, 1) and takes(func, len(items)):
            return items
    return (given,)


def takes(func: Callable[..., Any], count: int) -> bool:
    """Whether `func` can be called with x and so many further arguments, as far as is known."""
    try:
        signature = inspect.signature(func, follow_wrapped=hasattr(func, "py_func"))
    except (TypeError, ValueError):
        return True
    try:
        signature.bind(*range(1 + count))
    except TypeError:
        return False
    return True


def require_finite(values: Floats, points: Floats) -> None:
    """Refuse NaN and infinity, naming the first point that gave one."""
    finite = np.isfinite(values)
    if np.count_nonzero(finite) < finite.size:
        first = int(finite.argmin())
        raise ObjectiveError(
            f"the objective returned {values[first]} at x = {format_point(points[first])}; it "
            "must be finite on the whole domain, so narrow the bounds or define it there. If it is "
            'a simulation that can fail, lipschitz="estimate" searches around failures'
        )


def _as_numbers(returned: list[Any], points: Floats) -> Floats:
    """One float from each call. As in SciPy, an array holding a single number will do."""
    values = _as_reals(returned)
    if values is not None and values.size == len(points):
        return values.ravel()
    return np.array([_as_number(*call) for call in zip(returned, points, strict=True)])


def _as_number(returned: Any, point: Floats) -> float:
    value = _as_reals(returned)
    if value is None or value.size != 1:
        raise ObjectiveError(
            f"the objective must return one real number, but at x = {format_point(point)} it "
            f"returned {returned!r}"
        )
    return float(value.item())


def _as_row(returned: Any, count: int) -> Floats:
    values = _as_reals(returned)
    if values is None or values.size != count:
        found = repr(returned) if values is None else f"the shape {values.shape}"
        raise ObjectiveError(
            f"with vectorized=True the objective gets {count} points as the columns of x and must "
            f"return {count} real numbers, but it returned {found}; reduce with axis=0"
        )
    return values.ravel()


def _as_reals(returned: Any) -> Floats | None:
    """An array of floats, or None for what NumPy would mangle: text, None, complex numbers."""
    try:
        array = np.asarray(returned)
        if array.dtype.kind == "O":  # huge integers, fractions, decimals
            return np.array([item.__float__() for item in array.flat])
    except (AttributeError, OverflowError, TypeError, ValueError):
        return None
    return array.astype(np.float64) if array.dtype.kind in "biuf" else None
