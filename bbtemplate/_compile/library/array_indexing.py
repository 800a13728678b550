"""Indexing NumPy arrays: by integers and slices, which give views, and by arrays, which copy."""

from typing import Any

import numpy as np

from bbtemplate._compile.library.arrays import operand, positions
from bbtemplate._compile.library.iterators import span
from bbtemplate._compile.values.arrays import assign, elementwise, strides_of, view
from bbtemplate._compile.values.primitives import fail, is_a, refuse
from bbtemplate._compile.values.sequences import checked, peek


def get_item(a: Any, index: Any) -> Any:
    indices = index if is_a(index, "fixed") else (index,)
    if _has_arrays(indices):
        source, places = _advanced(a, indices)
        return elementwise(lambda *place: source[place], *places)
    part = _basic(a, indices, 0)
    return peek(view(part, 0, (1,), (1,)), 0) if part.ndim == 0 else part


def set_item(a: Any, index: Any, value: Any) -> None:
    indices = index if is_a(index, "fixed") else (index,)
    source = value.copy() if is_a(value, "array") else operand(value)  # the two may overlap
    if _has_arrays(indices):
        target, places = _advanced(a, indices)
        if is_a(source, "array"):
            assign(elementwise(lambda *place: 0.0, *places), source)  # checks the shapes
        elementwise(lambda x, *place: assign(_basic(target, place, 0), x), source, *places)
    else:
        assign(_basic(a, indices, 0), source)


def _basic(a: Any, indices: Any, axis: int) -> Any:
    """The view for integers, slices and None, of which the first applies to `axis`."""
    if len(indices) == 0 or (len(indices) == 1 and indices[0] is ...):
        return a
    index, shape, strides = indices[0], a.shape, strides_of(a)
    if is_a(index, "none"):
        wider = view(a, 0, _put(shape, axis, 0, (1,)), _put(strides, axis, 0, (0,)))
        return _basic(wider, indices[1:], axis + 1)
    if axis == len(shape):
        refuse("the array has fewer dimensions than there are indices.")
    if is_a(index, "slice"):
        start, count, step = span(index, shape[axis])
        steps = _put(strides, axis, 1, (strides[axis] * step,))
        first = start * strides[axis] if count else 0
        return _basic(view(a, first, _put(shape, axis, 1, (count,)), steps), indices[1:], axis + 1)
    if is_a(index, "bool"):
        refuse("to NumPy, True and False are not the indices 1 and 0. Write int(x).")
    offset = checked(index, shape[axis]) * strides[axis]
    part = view(a, offset, _put(shape, axis, 1, ()), _put(strides, axis, 1, ()))
    return _basic(part, indices[1:], axis)


def _put(items: Any, start: int, count: int, new: Any) -> Any:
    return items[:start] + new + items[start + count :]


def _is_array(index: Any) -> Any:
    return is_a(index, "array", "list", "tuple", "fixed", "range")


def _has_arrays(indices: Any) -> bool:
    return len(indices) > 0 and (_is_array(indices[0]) or _has_arrays(indices[1:]))


def _advanced(a: Any, indices: Any) -> tuple[Any, Any]:
    """A view, and an index for each of its axes. Broadcast together, they list the elements."""
    if is_a(indices[0], "tuple"):
        refuse("an index must be a tuple that is written out, such as a[i, j], or a list.")
    if a.ndim > 2 or len(indices) > a.ndim:
        refuse("an array can index a 1-d or a 2-d array only. Write a loop.")
    if a.ndim == 1:
        return a, (_places(indices[0], len(a)),)
    down, across = indices if len(indices) == 2 else (indices[0], slice(None))
    if is_a(down, "array") and down.ndim == 2 and down.dtype is np.bool_:
        if down.shape != a.shape:
            fail(IndexError, "a mask and its array differ in shape.")
        return a, np.nonzero(down)
    if is_a(across, "slice"):
        part = a[:, across]
        return part, (_line(down, len(a))[:, None], np.arange(part.shape[1]))
    if is_a(down, "slice"):
        part = a[down]
        return part, (np.arange(len(part))[:, None], _line(across, a.shape[1]))
    return a, (_places(down, len(a)), _places(across, a.shape[1]))


def _places(index: Any, count: int) -> Any:
    if not _is_array(index):
        return index
    given = operand(index)
    if given.dtype is np.bool_ and len(given) != count:
        fail(IndexError, "a mask and its array differ in length.")
    return positions(given)


def _line(index: Any, count: int) -> Any:
    places = _places(index, count)
    if places.ndim > 1:
        refuse("beside a slice, an index must be a 1-d array.")
    return places
