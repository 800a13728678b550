"""How the judge makes a twin of an array, short or long, and compares an array with one."""

import weakref
from typing import Any

import numpy as np

from lipschitz_simplex._tracing.values import base
from lipschitz_simplex._tracing.values.arrays import STORED, SymbolArray, as_symbols, rewrap
from lipschitz_simplex._tracing.values.base import TracedScalar
from lipschitz_simplex._tracing.values.judge import Judge, conformed, twin_of
from lipschitz_simplex._tracing.values.rows import RowArray


@twin_of.register
def _(array: np.ndarray, judge: Judge) -> Any:
    def make() -> Any:
        if array.dtype == object and (numbers := _numbers(array, judge)).dtype != object:
            return _of_the_same_class(_with_strides_of(numbers, array), array)
        if judge.copies_all:
            return array.copy(order="K")
        view = array.view()
        view.flags.writeable = False
        return view

    return judge.twin_once(array, make)


@conformed.register
def _(array: np.ndarray, expected: Any, judge: Judge) -> Any:
    if array.ndim == 0 and not isinstance(expected, np.ndarray):
        return judge.conform(array[()], expected)
    if not isinstance(expected, np.ndarray) or array.shape != expected.shape:
        judge.refuse(f"a {type(expected).__name__} of the shape {np.shape(expected)}")
    if np.any(getattr(array, "mask", False) != getattr(expected, "mask", False)):
        judge.refuse("an array with another mask")
    if expected.dtype.kind not in "biufc":
        return array
    array = _shared_as(array, expected, judge)
    if array.dtype == object:
        _set_type(np.asarray(array), expected.dtype.type, judge)
    elif array.dtype != expected.dtype:
        judge.refuse(f"an array of {expected.dtype}")
    found = _numbers(array, judge) if array.dtype == object else np.asarray(array)
    found = np.where(expected.mask, expected.data, found) if hasattr(expected, "mask") else found
    judge.require_close(found, np.asarray(expected), array)
    return rewrap(np.asmatrix(array) if isinstance(expected, np.matrix) else array)


def _numbers(array: Any, judge: Judge) -> Any:
    items, dtype, value = (
        np.asarray(array).ravel().tolist(),
        base.dtype_of(array),
        judge.values.first,
    )
    numbers = [item.at(value) if isinstance(item, TracedScalar) else item for item in items]
    return array if dtype.kind == "O" else np.array(numbers).astype(dtype).reshape(array.shape)


def _with_strides_of(numbers: Any, array: Any) -> Any:
    """Whether `ravel` and the like give a view depends on these."""
    if array.flags.c_contiguous or not array.size:
        return numbers
    steps = np.array(array.strides) // array.itemsize
    spans = steps * (np.array(array.shape) - 1)
    memory, size = np.empty(abs(spans).sum() + 1, numbers.dtype), numbers.itemsize
    twin = np.ndarray(
        array.shape, memory.dtype, memory, -spans[spans < 0].sum() * size, steps * size
    )
    twin[...] = numbers
    return twin


def _of_the_same_class(numbers: Any, array: Any) -> Any:
    if hasattr(array, "mask"):
        return np.ma.array(numbers, mask=array.mask.copy())
    return numbers.view(np.matrix) if isinstance(array, np.matrix) else numbers


def _shared_as(array: Any, expected: Any, judge: Judge) -> Any:
    """The result, sharing memory with just those arguments that the library's shares it with."""
    if any(array is argument and expected is twin for argument, twin in judge.twins.values()):
        return array
    pairs = [pair for pair in judge.twins.values() if isinstance(pair[0], np.ndarray)]
    viewed = [argument for argument, twin in pairs if np.may_share_memory(expected, twin)]
    for argument in viewed:
        if not np.may_share_memory(array, argument):  # a copy will do while neither changes
            if not isinstance(argument, SymbolArray):
                judge.refuse("a view of its argument")
            array = rewrap(array)
            array.flags.writeable = False
            argument.copies = (*(c for c in argument.copies if c() is not None), weakref.ref(array))
    is_view = any(np.may_share_memory(array, argument) for argument, _ in pairs)
    return array.copy(order="K") if is_view and not viewed else array


def _set_type(items: Any, kind: type, judge: Judge) -> None:
    plain = STORED.get(kind, kind)
    for k, item in enumerate(items.ravel().tolist()):
        if item.kind is not kind if isinstance(item, TracedScalar) else type(item) is not plain:
            item = judge.typed(item, kind)
            items.flat[k] = item if isinstance(item, TracedScalar) else plain(item)


@twin_of.register
def _(array: RowArray, judge: Judge) -> Any:
    def make() -> Any:
        numbers = array.numbers(judge.values)
        return numbers.copy() if judge.copies_all else numbers

    return judge.twin_once(array, make)


@conformed.register
def _(array: RowArray, expected: Any, judge: Judge) -> Any:
    if type(expected) is not np.ndarray or array.shape != expected.shape:
        judge.refuse(f"a {type(expected).__name__} of the shape {np.shape(expected)}")
    is_argument = False
    for argument, twin in judge.twins.values():
        is_argument |= array is argument and expected is not twin
        if expected is not twin and np.may_share_memory(expected, twin):
            array.is_shared = True
            if type(argument) is RowArray:
                argument.is_shared = True
        elif expected is twin and type(argument) is RowArray and array is not argument:
            array.is_shared = argument.is_shared = True
    array = array.copy() if is_argument and not array.is_shared else array
    kind = expected.dtype.type
    array.cells = as_symbols(
        np.frompyfunc(lambda cell: judge.typed(cell, kind), 1, 1)(np.asarray(array.cells))
    )
    judge.require_close(array.numbers(judge.values), expected)
    return array
