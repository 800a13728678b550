"""Arrays of traced values, and the way from a function of NumPy's to its rule.

A `SymbolArray` is a NumPy array of objects, so indexing, slicing and broadcasting are NumPy's own.
"""

import functools
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from lipschitz_simplex._tracing.paths import faults
from lipschitz_simplex._tracing.paths.recorder import Fallback, Recorder
from lipschitz_simplex._tracing.refusal import NeedsNumber, Untraceable, is_users
from lipschitz_simplex._tracing.values.base import (
    Traced,
    TracedScalar,
    find_traced,
    is_complex,
    is_pandas,
    is_scalar,
    nodes_in,
    note_precision,
    unwrapped,
)
from lipschitz_simplex._tracing.values.tables import (
    ADAPTERS,
    COMPLEX_RULES,
    FUNCTIONS,
    RULES,
    name_of,
    takes,
)

_NATIVE = frozenset(  # NumPy's own loops over objects use the operators of the symbols
    f"numpy.{name}"
    for name in ("add", "subtract", "multiply", "negative", "matmul", "vecdot", "matvec", "vecmat")
)


class SymbolArray(np.ndarray[Any, Any]):
    """An array of symbols and plain numbers, which stays one through NumPy's functions."""

    __pandas_priority__ = 5000  # so that pandas leaves its operators to ours

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return apply_ufunc(ufunc, method, inputs, options)

    def __array_function__(self, func: Any, types: Any, args: Any, kwargs: Any) -> Any:
        return apply_function(func, args, kwargs)

    def __setitem__(self, key: Any, value: Any) -> None:
        if isinstance(key, SymbolArray) and key.shape == self.shape and np.ndim(value) == 0:
            key, value = ..., np.where(key, value, self)
        traced = find_traced(value)
        has_truths = traced is not None and traced.recorder.graph.conditions and self.size
        if has_truths and not _is_truth(self.flat[0]):  # they become numbers, which add up
            value = converted(value, float) if not isinstance(value, list | tuple) else value
        super().__setitem__(key, value)

    @property
    def dtype(self) -> Any:
        """The user's code sees the floats that the symbols stand for; NumPy's sees objects."""
        dtype = super().dtype
        if dtype.kind != "O" or not is_users(sys._getframe(1)):
            return dtype
        kinds = {item.kind if isinstance(item, TracedScalar) else type(item) for item in self.flat}
        return np.result_type(*kinds or [float])

    @property  # type: ignore[misc]
    def real(self) -> Any:
        return elementwise(lambda item: item.real, self) if is_complex(self) else self

    @property  # type: ignore[misc]
    def imag(self) -> Any:
        return elementwise(lambda item: item.imag, self)

    def astype(self, dtype: Any, *args: Any, **kwargs: Any) -> Any:
        return converted(self, dtype)

    def round(self, decimals: Any = 0, out: Any = None) -> Any:
        return np.round(self, decimals)

    def sort(self, axis: Any = -1, *args: Any, **kwargs: Any) -> None:
        self[...] = np.sort(self, axis)


def as_symbols(value: Any) -> SymbolArray:
    return np.asarray(value, dtype=object).view(SymbolArray)


def rewrap(value: Any) -> Any:
    """Make an array of objects that NumPy returned a `SymbolArray` again."""
    return as_symbols(value) if type(value) is np.ndarray and value.dtype == object else value


def as_numbers(value: Any) -> Any:
    """An array of objects without any symbol, such as that of np.zeros, as an ordinary one."""
    return np.array(value.tolist()) if _holds_objects(value) else value


def converted(value: Any, dtype: Any) -> Any:
    """`value.astype(dtype)`, for a value that may hold symbols."""
    dtype, traced = np.dtype(dtype), find_traced(value)
    if dtype.kind in "fcO":
        if traced is not None:
            note_precision(traced.recorder, dtype)
        return elementwise(lambda item: _cast(item, np.float64), value)
    if traced is None:
        return as_numbers(value).astype(dtype)
    if dtype.kind not in "biu":
        traced.recorder.refuse(Untraceable(f"a conversion to {dtype}"))
    whole = elementwise(
        lambda item: _cast(item, np.bool_ if dtype.kind == "b" else np.int64), value
    )
    return whole if find_traced(whole) is not None else as_numbers(whole).astype(dtype)


def _cast(item: Any, kind: type) -> Any:
    if isinstance(item, TracedScalar):
        return item.cast(kind)
    return item if is_complex(item) else kind(item).item()


def elementwise(function: Callable[..., Any], *operands: Any) -> Any:
    """Apply a function of scalars to broadcast operands, whichever kind of array they are."""
    if all(map(is_scalar, operands)):
        return function(*operands)
    ufunc = np.frompyfunc(function, len(operands), 1, identity=None)
    return apply_ufunc(ufunc, "__call__", [unwrapped(operand) for operand in operands], {})


def apply_function(function: Any, args: Any, options: dict[str, Any]) -> Any:
    """A function of arrays: by its rule if it has one, or else by its own code."""
    name, traced = name_of(function), find_traced([*args, *options.values()])
    given = {key: unwrapped(x) for key, x in options.items() if key != "out" or x is not None}
    if traced is not None and name in FUNCTIONS and takes(FUNCTIONS[name], len(args), *given):
        result = traced.recorder.quietly(FUNCTIONS[name], *map(unwrapped, args), **given)
        if result is not NotImplemented:
            return rewrap(result)
    if traced is None and (name in FUNCTIONS or function.__module__ != "numpy"):
        args = tuple(map(as_numbers, args))
    if not hasattr(function, "_implementation"):  # NumPy does not dispatch it
        return rewrap(function(*args, **options))
    return rewrap(np.empty(0).__array_function__(function, (np.ndarray,), tuple(args), options))


def apply_ufunc(ufunc: np.ufunc, method: str, inputs: Any, options: dict[str, Any]) -> Any:
    if type(inputs[0]) is np.ndarray and not inputs[0].ndim:  # as NumPy passes on its scalars
        inputs = inputs[0][()], *inputs[1:]
    traced = find_traced(inputs)
    if traced is None:
        return _on_numbers(ufunc, method, inputs, options)
    recorder = traced.recorder
    if not recorder.catching:
        return _on_symbols(recorder, ufunc, method, inputs, options)
    operands = nodes_in(inputs)
    result = recorder.quietly(_on_symbols, recorder, ufunc, method, inputs, options)
    if name_of(ufunc).startswith("numpy."):
        faults.raise_as_floats_do(recorder, nodes_in(result), operands, faults.numpy_errors())
    return result


def on_scalars(ufunc: np.ufunc, *operands: Any) -> Any:
    """One plain loop looks at the operands, as this runs for every step that is traced."""
    has_complex, plain = False, []
    traced: Any = None
    for operand in operands:
        kind = type(operand)
        if issubclass(kind, TracedScalar):
            traced, kind = operand, operand.kind
        elif issubclass(kind, np.generic):
            operand = operand.item()
        has_complex = has_complex or issubclass(kind, complex | np.complexfloating)
        plain.append(operand)
    if traced is None:
        return ufunc(*operands)
    name = name_of(ufunc)
    rule = (COMPLEX_RULES if has_complex else RULES).get(name)
    if rule is None:
        operation = f"the function {ufunc.__name__}" + (" on a complex number" * has_complex)
        whose = ", which is not that of NumPy or SciPy" * (not name)
        traced.recorder.refuse(Untraceable(operation + whose))
    assert rule is not None
    result = rule(*plain)
    return result.from_numpy() if isinstance(result, TracedScalar) else result


def _on_symbols(
    recorder: Recorder, ufunc: np.ufunc, method: str, inputs: Any, options: dict[str, Any]
) -> Any:
    for operand in inputs:
        if issubclass(type(operand), np.ndarray | np.generic) or is_pandas(operand):
            note_precision(recorder, getattr(operand, "dtype", None))
    if method == "__call__" and not options and all(map(is_scalar, inputs)) and name_of(ufunc):
        return on_scalars(ufunc, *inputs)
    for adapter in ADAPTERS:
        if (result := adapter(recorder, ufunc, method, inputs, options)) is not NotImplemented:
            return result
    if any(out.dtype != object for out in options.get("out", ())):
        operation = "an array of floats to store values that depend on x"
        recorder.refuse(NeedsNumber(operation, "Write a = a + b, not a += b."))
    if options.get("dtype") is not None and np.dtype(options["dtype"]).kind in "bifc":
        del options["dtype"]
    if method != "__call__" and recorder.graph.conditions:  # a sum of truths is their count
        inputs = [converted(inputs[0], float), *inputs[1:]] if method != "at" else inputs
    if method == "reduce" and ufunc in (np.logical_and, np.logical_or):
        options["initial"] = ufunc.identity
    if name_of(ufunc) not in _NATIVE and not _takes_objects(ufunc):
        ufunc = np.frompyfunc(functools.partial(on_scalars, ufunc), ufunc.nin, 1, identity=None)
    operands = [np.asarray(x, dtype=object) if _holds_objects(x) else x for x in inputs]
    result = _call(ufunc, method, operands, options)
    if Fallback.DECIDE_ARRAYS in recorder.fallbacks and isinstance(result, SymbolArray):
        is_truths = result.size and all(map(_is_truth, result.flat))
        return as_numbers(result) if is_truths else result
    return result


def _on_numbers(ufunc: np.ufunc, method: str, inputs: Any, options: dict[str, Any]) -> Any:
    is_kept = method == "at" or _takes_objects(ufunc)
    operands = [
        x if not _holds_objects(x) else np.asarray(x) if is_kept else as_numbers(x) for x in inputs
    ]
    if options.get("dtype") is not None and np.dtype(options["dtype"]) == np.float64:
        del options["dtype"]
    return _call(ufunc, method, operands, options)


def _call(ufunc: np.ufunc, method: str, operands: list[Any], options: dict[str, Any]) -> Any:
    outputs = options.get("out", ())
    if outputs:
        options["out"] = tuple(map(np.asarray, outputs))
    computed = getattr(ufunc, method)(*operands, **options)
    if outputs:
        return outputs[0]
    is_floats = type(computed) is np.ndarray and computed.dtype == np.float64
    return as_symbols(computed) if is_floats else rewrap(computed)


def _is_truth(item: Any) -> bool:
    return (item.kind if isinstance(item, TracedScalar) else type(item)) in (bool, np.bool_)


def _takes_objects(ufunc: np.ufunc) -> bool:
    """As one from `np.frompyfunc` does."""
    return ufunc.ntypes == 1 and ufunc.types[0][-1] == "O"


def _holds_objects(value: Any) -> bool:
    return isinstance(value, Traced) or (isinstance(value, np.ndarray) and value.dtype == object)
