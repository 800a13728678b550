"""Making NumPy arrays, and changing their shape."""

from typing import Any

import numpy as np

from bbtemplate._compile.library.registry import attribute, method, replaces
from bbtemplate._compile.values.arrays import (
    assign,
    dtype_for,
    has_sequences,
    new_array,
    shape_of,
    strides_of,
    view,
)
from bbtemplate._compile.values.primitives import as_index, cast, fail, is_a, refuse
from bbtemplate._compile.values.sequences import items_of, peek


@attribute("shape", "array")
def shape(a: Any) -> Any:
    return shape_of(a)


@attribute("ndim", "array")
def ndim(a: Any) -> int:
    return len(shape_of(a))


@attribute("size", "array")
def size(a: Any) -> Any:
    return _product(shape_of(a))


def _product(counts: Any) -> Any:
    return 1 if len(counts) == 0 else counts[0] * _product(counts[1:])


@attribute("dtype", "array")
def dtype_(a: Any) -> Any:
    return dtype_for(a, None)


@attribute("T", "array")
def transpose(a: Any) -> Any:
    return view(a, 0, shape_of(a)[::-1], strides_of(a)[::-1])


def _as_shape(shape: Any) -> Any:
    if is_a(shape, "tuple", "list", "array"):
        refuse("a shape must be a number or a tuple that is written out, such as (n, m).")
    return shape if is_a(shape, "fixed") else (shape,)


@replaces(np.full)
def full(shape: Any, fill_value: Any, dtype: Any = None) -> Any:
    result = new_array(_as_shape(shape), dtype_for(fill_value, dtype))
    assign(result, operand(fill_value))
    return result


@replaces(np.zeros, np.empty)
def zeros(shape: Any, dtype: Any = None) -> Any:
    return full(shape, 0, dtype_for(0.0, dtype))


@replaces(np.ones)
def ones(shape: Any, dtype: Any = None) -> Any:
    return full(shape, 1, dtype_for(0.0, dtype))


@replaces(np.full_like)
def full_like(a: Any, fill_value: Any, dtype: Any = None) -> Any:
    return full(operand(a).shape, fill_value, dtype_for(a, dtype))


@replaces(np.zeros_like, np.empty_like)
def zeros_like(a: Any, dtype: Any = None) -> Any:
    return full_like(a, 0, dtype)


@replaces(np.ones_like)
def ones_like(a: Any, dtype: Any = None) -> Any:
    return full_like(a, 1, dtype)


@replaces(np.arange)
def arange(*limits: Any, dtype: Any = None) -> Any:
    return array(list(range(*limits)), dtype_for(0, dtype))


@replaces(np.array, np.copy)
@method("copy", "array")
@method("astype", "array")
def array(data: Any, dtype: Any = None) -> Any:
    if is_a(data, "array"):
        return full(data.shape, data, dtype)
    if not is_a(data, "fixed", "tuple", "list", "range"):
        refuse("no array can be made of {}. Give a list of numbers.", data)
    lines = tuple(data)
    result = new_array(_nested_shape(lines), dtype_for(lines, dtype))
    for place, row in enumerate(lines):
        if result.ndim > 1 and len(row) != result.shape[1]:
            fail(ValueError, "the rows of an array differ in length.")
        result[place] = row
    return result


def _nested_shape(data: Any) -> Any:
    if is_a(data, "array"):
        return data.shape
    if not is_a(data, "fixed", "tuple", "list"):
        return ()
    if not has_sequences(data):
        return (len(data),)
    if len(data) == 0:
        fail(ValueError, "the shape of an array of no rows is not known. Use np.zeros((0, n)).")
    return (len(data), *_nested_shape(peek(items_of(data), 0)))


@replaces(np.fromiter)
def fromiter(iterable: Any, dtype: Any) -> Any:
    return array(list(iterable), dtype)


@replaces(np.asarray)
def asarray(a: Any, dtype: Any = None) -> Any:
    return a if is_a(a, "array") and dtype_for(a, dtype) is a.dtype else array(a, dtype)


def operand(x: Any) -> Any:
    """An array or a number."""
    return array(x) if is_a(x, "fixed", "tuple", "list", "range") else x


def assign_like(target: Any, result: Any) -> None:
    """The end of `target op= x`. NumPy refuses to lose a fraction, and wraps integers around."""
    if result.dtype is np.float64 and target.dtype is not np.float64:
        fail(TypeError, "floats cannot be added to an array of integers in place.")
    if result.dtype is not np.bool_ and target.dtype is np.bool_:
        fail(TypeError, "numbers cannot be added to an array of booleans in place.")
    assign(target, result)


@method("fill", "array")
def fill(a: Any, value: Any) -> None:
    assign(a, cast(value, a.dtype))


@method("tolist", "array")
def tolist(a: Any) -> Any:
    return [x.item() for x in a] if a.ndim == 1 else [tolist(row) for row in a]


@method("flatten", "array")
def flatten(a: Any) -> Any:
    return view(array(a), 0, (a.size,), (1,))


@replaces(np.ravel)
@method("ravel", "array")
def ravel(a: Any) -> Any:
    """A view where NumPy gives one: if the elements lie in a row."""
    return view(a, 0, (a.size,), (1,)) if _is_contiguous(a.shape, strides_of(a)) else flatten(a)


def _is_contiguous(shape: Any, strides: Any) -> bool:
    if len(shape) == 0:
        return True
    fits = shape[0] == 1 or strides[0] == _product(shape[1:])
    return fits and _is_contiguous(shape[1:], strides[1:])


@method("reshape", "array")
def reshape(a: Any, *shape: Any) -> Any:
    counts, elements = _as_shape(shape[0]) if len(shape) == 1 else shape, ravel(a)
    if not 1 <= len(counts) <= 2 or not _is_contiguous(a.shape, strides_of(a)):
        fail(ValueError, "compiled code reshapes to 1-d or 2-d, and only what lies in a row.")
    given = _product(counts) if min(counts) >= 0 else max(counts) if len(counts) == 2 else 1
    rest = a.size // given if min(counts) < 0 else 1
    first, last = as_index(counts[0]), as_index(counts[-1])
    first, last = rest if first < 0 else first, rest if last < 0 else last
    if max(counts) < 0 < len(counts) - 1 or given * rest != a.size:
        fail(ValueError, "the new shape has another size.")
    return elements if len(counts) == 1 else view(elements, 0, (first, last), (last, 1))


def flat(x: Any) -> Any:
    """All elements in a row, for reading."""
    a = operand(x)
    return a if a.ndim == 1 else ravel(a)


@replaces(np.concatenate)
def concatenate(arrays: Any) -> Any:
    result = new_array((_total_length(arrays),), dtype_for(arrays, None))
    _write_from(result, 0, arrays)
    return result


def _total_length(arrays: Any) -> Any:
    if not is_a(arrays, "fixed"):
        return sum(len(a) for a in arrays)
    return 0 if len(arrays) == 0 else len(arrays[0]) + _total_length(arrays[1:])


def _write_from(target: Any, start: int, arrays: Any) -> None:
    if not is_a(arrays, "fixed"):
        for a in arrays:
            target[start : start + len(a)] = a
            start += len(a)
    elif len(arrays) > 0:
        target[start : start + len(arrays[0])] = arrays[0]
        _write_from(target, start + len(arrays[0]), arrays[1:])


@replaces(np.append)
def append(arr: Any, values: Any) -> Any:
    more = (values,) if is_a(values, "bool", "int", "float", "number") else flat(values)
    return concatenate((flat(arr), more))


@replaces(np.delete)
def delete(arr: Any, obj: Any, axis: Any = None) -> Any:
    a = flat(arr) if axis is None else operand(arr)
    is_kept = ones(a.shape[axis or 0], bool)
    is_kept[operand(obj) if is_a(obj, "fixed", "tuple") else obj] = False
    return a[is_kept] if a.ndim == 1 or axis % 2 == 0 else a[:, is_kept]


@replaces(np.fill_diagonal)
def fill_diagonal(a: Any, val: Any) -> None:
    for place in range(min(a.shape)):
        a[place, place] = cast(val, a.dtype)


@replaces(np.ix_)
def ix_(down: Any, across: Any) -> Any:
    return positions(down)[:, None], positions(across)[None, :]


@replaces(np.flatnonzero)
def flatnonzero(a: Any) -> Any:
    return array([place for place, x in enumerate(flat(a)) if x], np.int64)


def positions(index: Any) -> Any:
    """The integers that an index of integers or of booleans stands for."""
    a = operand(index)
    return flatnonzero(a) if a.dtype is np.bool_ else a


@replaces(np.nonzero)
@method("nonzero", "array")
def nonzero(a: Any) -> Any:
    places = flatnonzero(a)
    if operand(a).ndim > 2:
        refuse("nonzero can be compiled for 1-d and 2-d arrays only.")
    return (places,) if operand(a).ndim == 1 else divmod(places, operand(a).shape[1])


@replaces(np.argwhere)
def argwhere(a: Any) -> Any:
    return array(nonzero(a)).T


@replaces(np.unravel_index)
def unravel_index(indices: Any, shape: Any) -> Any:
    height, width = shape
    if not 0 <= as_index(indices) < height * width:
        fail(ValueError, "the index is beyond the shape.")
    return divmod(np.int64(indices), width)
