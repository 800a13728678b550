"""A copy of the user's function in which a few names accept traced values.

NumPy lets an object take part in its arithmetic, but not in `np.asarray(x, dtype=float)` or in
an array from `np.zeros`. Nor do `float`, `max` or a numba function accept one. The copy has the
same code, and looks those names up among stand-ins. Nothing of the user's or NumPy's is altered.
"""

import builtins
import functools
import inspect
from collections.abc import Callable, Iterator
from types import BuiltinFunctionType, CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
from numba.core.dispatcher import Dispatcher

from lipschitz_simplex._derived.tracing.refusal import is_library
from lipschitz_simplex._derived.tracing.symbols import Symbol, as_symbols, find_symbol, rewrap

_CONVERTERS = {"array", "asarray", "asanyarray", "ascontiguousarray", "asfarray"}
_ALLOCATORS = {"zeros", "ones", "empty", "full", "zeros_like", "ones_like", "empty_like", "eye"}


def rebind(func: Callable[..., Any], args: tuple[Any, ...]) -> Callable[[Any], Any]:
    """x -> func(x, *args), ready to be traced."""
    copies: dict[int, Any] = {}
    call = inspect.getattr_static(type(func), "__call__", None)
    if isinstance(call, FunctionType) and not is_library(call.__module__):
        func = MethodType(call, func)
    copy, *arguments = (_stand_in(value, copies) for value in (func, *args))
    return lambda x: copy(x, *arguments)


def _stand_in(value: Any, copies: dict[int, Any]) -> Any:
    """What the copy sees in place of `value`; mostly the value itself."""
    if isinstance(value, ModuleType):
        return _Module(value, copies)
    if not callable(value) or isinstance(value, type):
        return _Float if value is float or value is np.float64 else value
    if isinstance(value, Dispatcher):
        value = value.py_func
    if isinstance(value, MethodType) and isinstance(value.__func__, FunctionType):
        return MethodType(_stand_in(value.__func__, copies), value.__self__)
    if isinstance(value, functools.partial):
        return functools.partial(_stand_in(value.func, copies), *value.args, **value.keywords)
    module = getattr(value, "__module__", None) or ""
    if isinstance(value, FunctionType) and not is_library(module):
        return copies.get(id(value)) or _copy_function(value, copies)
    if isinstance(value, BuiltinFunctionType) and module == "math":
        return functools.partial(_call_math, value)
    is_numpy = isinstance(value, np.ufunc) or module in {"numpy", "numpy.linalg"}
    return _NumPyFunction(value) if is_numpy and hasattr(value, "__name__") else value


def _copy_function(function: FunctionType, copies: dict[int, Any]) -> FunctionType:
    names = {"float": _Float, "min": _smallest, "max": _largest} | function.__globals__
    cells = [_copy_cell(cell) for cell in function.__closure__ or ()]
    copy = FunctionType(function.__code__, names, None, function.__defaults__, tuple(cells))
    copy.__kwdefaults__, copy.__dict__ = function.__kwdefaults__, function.__dict__
    copies[id(function)] = copy  # before its names, which may lead back to it
    for name in function.__globals__.keys() & _names_in(function.__code__):
        names[name] = _stand_in(names[name], copies)
    for cell, original in zip(cells, function.__closure__ or (), strict=True):
        if cell is not original:
            cell.cell_contents = _stand_in(original.cell_contents, copies)
    return copy


def _copy_cell(cell: CellType) -> CellType:
    """A new cell for a function or module; data stays shared with the original."""
    try:
        content = cell.cell_contents
    except ValueError:  # not assigned yet
        return cell
    return CellType() if callable(content) or isinstance(content, ModuleType) else cell


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


class _Module:
    """A module whose attributes are stand-ins."""

    def __init__(self, module: ModuleType, copies: dict[int, Any]) -> None:
        self._module, self._copies = module, copies

    def __getattr__(self, name: str) -> Any:
        found = _stand_in(getattr(self._module, name), self._copies)
        setattr(self, name, found)
        return found


class _NumPyFunction:
    """A function of NumPy's that takes lists of symbols, and makes arrays that can hold them."""

    def __init__(self, function: Any) -> None:
        self._function = function

    def __getattr__(self, name: str) -> Any:
        return getattr(self._function, name)

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        name = self._function.__name__
        if name in _CONVERTERS and args and find_symbol(args[0]) is not None:
            dtype = args[1] if len(args) > 1 else kwargs.pop("dtype", None)
            if dtype is None or np.dtype(dtype) in (np.float64, object):
                return as_symbols(self._function(args[0], object, **kwargs))
            args = args[0], dtype
        if name in _ALLOCATORS and args and find_symbol(args[0]) is not None:
            args = np.zeros(np.shape(args[0])), *args[1:]
        made = self._function(*map(_list_as_array, args), **kwargs)
        return as_symbols(made) if name in _ALLOCATORS and made.dtype == float else rewrap(made)


def _list_as_array(value: Any) -> Any:
    is_row = isinstance(value, list | tuple) and any(type(item) is Symbol for item in value)
    return as_symbols(value) if is_row and not any(map(np.ndim, value)) else value


def _call_math(function: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
    symbol = find_symbol(args)
    if symbol is not None and function.__name__ != "prod":
        name = function.__name__
        twin = {"pow": "power", "fsum": "sum"}.get(name, name)
        twin = f"arc{name[1:]}" if name.startswith(("asin", "acos", "atan")) else twin
        advice = f"Write np.{twin} instead." if hasattr(np, twin) else "Write it with NumPy."
        symbol.refuse(f"math.{name}, which takes only plain numbers", advice)
    return function(*args, **kwargs)


class _LikeFloat(type):
    def __instancecheck__(cls, instance: object) -> bool:
        return isinstance(instance, float | Symbol)


class _Float(float, metaclass=_LikeFloat):
    """`float`, for which a symbol is a float already."""

    dtype = np.dtype(float)  # what NumPy makes of dtype=float

    def __new__(cls, value: Any = 0.0) -> Any:
        if find_symbol(value) is None:
            return np.float64(value)
        return as_symbols(value).item() if np.size(value) == 1 else as_symbols(value)


def _extreme(builtin: Callable[..., Any], ufunc: np.ufunc, *args: Any, **kwargs: Any) -> Any:
    items = list(args[0]) if len(args) == 1 else args
    if "key" in kwargs or not any(type(item) is Symbol for item in items):
        return builtin(items, **kwargs)
    return functools.reduce(ufunc, items)


_smallest = functools.partial(_extreme, builtins.min, np.minimum)
_largest = functools.partial(_extreme, builtins.max, np.maximum)
