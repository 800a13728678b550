"""The stand-in for a function of NumPy or SciPy."""

import functools
from typing import Any

import numpy as np

from lipschitz_simplex._tracing.paths.recorder import Fallback, Recorder
from lipschitz_simplex._tracing.rules import linalg, series  # noqa: F401 (they fill the tables)
from lipschitz_simplex._tracing.rules.functions import as_array, piecewise
from lipschitz_simplex._tracing.standins.built_ins import original_of
from lipschitz_simplex._tracing.values import twins  # noqa: F401 (it registers with the judge)
from lipschitz_simplex._tracing.values.arrays import (
    SymbolArray,
    apply_function,
    as_symbols,
    converted,
    is_operation,
    on_scalars,
    rewrap,
)
from lipschitz_simplex._tracing.values.base import (
    TracedScalar,
    dtype_of,
    find_traced,
    is_scalar,
    note_precision,
    unwrapped,
)
from lipschitz_simplex._tracing.values.judge import step
from lipschitz_simplex._tracing.values.rows import RowArray
from lipschitz_simplex._tracing.values.tables import FUNCTIONS, name_of

_CONVERTERS = {"array", "asarray", "asanyarray", "ascontiguousarray", "asfarray", "fromiter"}
_REDUCTIONS = {"sum", "prod", "mean", "var", "std", "min", "max", "amin", "amax", "any", "all"}
_ALLOCATORS = {"zeros", "ones", "empty", "full", "eye", "identity"}
_ALLOCATORS |= {f"{name}_like" for name in ("zeros", "ones", "empty", "full")}


class LibraryFunction:
    """A function of NumPy's or SciPy's that takes lists of symbols, and makes arrays for them."""

    def __init__(self, function: Any, recorder: Recorder) -> None:
        self.__wrapped__, self._recorder = function, recorder
        self._name = name_of(function).removeprefix("numpy.")

    def __getattr__(self, name: str) -> Any:
        found = getattr(self.__wrapped__, name)
        if name in ("reduce", "accumulate"):
            return lambda array, *args, **options: found(_as_one_array(array), *args, **options)
        return found

    def __eq__(self, other: object) -> bool:
        return bool(self.__wrapped__ == getattr(other, "__wrapped__", other))

    def __hash__(self) -> int:
        return hash(self.__wrapped__)

    def __call__(self, *args: Any, **options: Any) -> Any:
        function = self.__wrapped__
        if type(function) is np.ufunc and not options and all(map(is_scalar, args)):
            is_direct = not self._recorder.catching and is_operation(function, args)
            return on_scalars(function, *args) if is_direct else function(*args)
        args = tuple(map(original_of, args))
        options = {key: original_of(value) for key, value in options.items()}
        if function is np.fromiter and args:
            args = list(args[0]), *args[1:]
        if self._name in _ALLOCATORS:  # what is in an empty array is no matter for the judge
            function = getattr(np, self._name.replace("empty", "zeros"))
        result = step(function, functools.partial(self._apply, function), *args, **options)
        return widened(self._recorder, result)

    def _apply(self, function: Any, /, *args: Any, **options: Any) -> Any:
        name = self._name
        if function is np.piecewise:
            return piecewise(*args, **options)
        if name in _ALLOCATORS:
            return _allocate(function, *args, **options)
        if name in _CONVERTERS and args and find_traced(args[0]) is not None:
            return _convert(function, *args, **options)
        if name_of(function):
            takes_arrays = name in _REDUCTIONS or type(function) is np.ufunc
            args = tuple(map(_as_one_array if takes_arrays else _list_as_array, args))
        if name_of(function) in FUNCTIONS:
            return apply_function(function, *args, **options)
        return rewrap(function(*args, **options))


class Joiner:
    """For `np.r_` and `np.c_`."""

    def __init__(self, original: Any) -> None:
        self._original = original

    def __getitem__(self, key: Any) -> Any:
        join = self._original.__getitem__
        return step(join, lambda key: rewrap(join(key)), key)


def widened(recorder: Recorder, value: Any) -> Any:
    """An array of floats as one that can store symbols too, if that fallback is in force."""
    is_floats = type(value) is np.ndarray and value.dtype.kind in "fc"
    if not is_floats or Fallback.WIDEN_ARRAYS not in recorder.fallbacks:
        return value
    note_precision(recorder, value.dtype)
    return as_symbols(value)


def _convert(function: Any, value: Any, dtype: Any = None, *args: Any, **options: Any) -> Any:
    value = unwrapped(value)
    if type(value) is RowArray or _holds_rows(value):
        if args or options.keys() - {"copy"}:
            as_array(value).give_up(f"{function.__name__} with further keywords")
        array = (
            as_array(value).copy() if options.get("copy", function is np.array) else as_array(value)
        )
    elif function is np.fromiter:
        array = as_symbols(value)
    else:
        array = rewrap(function(value, object, *args, **options))
    is_kept = dtype is None or np.dtype(dtype) in (dtype_of(array), object)
    return array if is_kept else converted(array, dtype)


def _allocate(function: Any, *args: Any, **options: Any) -> Any:
    """An array of floats is made of objects, so that it can store symbols later."""
    name, like = function.__name__, args[0] if args else None
    is_for_symbols = isinstance(like, SymbolArray) or find_traced(like) is not None
    if name.endswith("_like") and is_for_symbols:
        like = as_array(unwrapped(like))
        args = np.zeros(like.shape, dtype_of(like)), *args[1:]
    if name.startswith("full") and find_traced((args[1:2], options)) is not None:
        filler = options.pop("fill_value") if "fill_value" in options else args[1]
        made = function(args[0], np.zeros((), dtype_of(filler)), *args[2:], **options)
        return as_symbols(np.full(made.shape, as_symbols(converted(filler, made.dtype)), object))
    made = function(*args, **options)
    if made.dtype in (float, complex):
        return as_symbols(made)
    is_like_symbols = name.endswith("_like") and is_for_symbols and made.dtype.kind in "biuf"
    return (
        as_symbols(np.reshape(np.fromiter(made.flat, object), made.shape))
        if is_like_symbols
        else rewrap(made)
    )


def _holds_rows(value: Any) -> bool:
    return type(value) in (list, tuple) and any(
        type(unwrapped(item)) is RowArray for item in value if type(item) is not float
    )


def _as_one_array(value: Any) -> Any:
    is_nested = type(value) in (list, tuple) and find_traced(value) is not None
    return as_array(value) if is_nested else value


def _list_as_array(value: Any) -> Any:
    if type(value) not in (list, tuple):
        return value
    is_row = any(isinstance(item, TracedScalar) for item in value) and not any(map(np.ndim, value))
    return as_symbols(value) if is_row else value
