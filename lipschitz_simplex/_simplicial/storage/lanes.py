"""Lanes: one float for each of several simplices, so that a kernel works on them all at once.

The loops of a bound are over a handful of vertices: too short for the processor's vector units.
Running the same loops for many simplices side by side fills those units, and the kernels still
read as if they handled one. Arithmetic and comparisons act on each lane; `where` stands in for
`if`. In Python, lanes are a NumPy array, or one number for all. `lanes_llvm` compiles them.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._jit import intrinsic, kernel, subkernel
from lipschitz_simplex._simplicial.storage.layout import DRIFT

PLAIN_WIDTH = 1024  # the lanes in Python, where each operation is a call of NumPy

Lanes: TypeAlias = Any
"""One float for each simplex. Plain numbers convert to it."""
LaneArray: TypeAlias = Any
"""An array of `Lanes`, made by `scratch`."""
Function = TypeVar("Function", bound=Callable[..., Any])


def _compiled_form(name: str) -> Any:
    from lipschitz_simplex._simplicial.storage import lanes_llvm

    return getattr(lanes_llvm, name)


def _in_both_tiers(function: Function) -> Function:
    return intrinsic(functools.partial(_compiled_form, function.__name__))(function)


@_in_both_tiers
def width() -> int:
    """The most lanes that there can be. It is `WIDTH` at least."""
    return PLAIN_WIDTH


@_in_both_tiers
def sqrt(lanes: Lanes) -> Lanes:
    """The square root in each lane."""
    return np.sqrt(lanes)


@_in_both_tiers
def where(mask: Any, chosen: Lanes, otherwise: Lanes) -> Lanes:
    """In each lane, `chosen if mask else otherwise`."""
    return np.where(mask, chosen, otherwise)


@_in_both_tiers
def anywhere(mask: Any) -> bool:
    """Whether a comparison holds in at least one lane."""
    return bool(np.count_nonzero(mask))


@_in_both_tiers
def lane(lanes: Lanes, index: int) -> float:
    """The float in one lane."""
    return float(lanes.item(index) if getattr(lanes, "ndim", 0) else lanes)


@_in_both_tiers
def largest(lanes: Lanes) -> float:
    """The largest float in any lane. None may be NaN."""
    return float(np.max(lanes))


@_in_both_tiers
def row_numbers(first: int, stop: int) -> Lanes:
    """`first`, `first + 1` and so on, but not `stop`. Any lanes left over repeat the last row."""
    return np.minimum(first + np.arange(min(PLAIN_WIDTH, stop)), stop - 1)


@_in_both_tiers
def gather(table: Floats, numbers: Lanes, column: int) -> Lanes:
    """`table[numbers, column]` of a two-dimensional array of floats."""
    return table[numbers.astype(np.intp, copy=False), column]


@_in_both_tiers
def scratch(shape: int | tuple[int, ...]) -> LaneArray:
    """An uninitialised array of lanes. It lasts until the calling function returns."""
    return np.empty(shape, dtype=object)


@subkernel
def load_drift(tasks: Floats, numbers: Lanes) -> Lanes:
    return gather(tasks, numbers, tasks.shape[1] + DRIFT)


@subkernel
def load_vertices(tasks: Floats, numbers: Lanes, vertices: LaneArray) -> None:
    m, n = vertices.shape
    for i in range(m):
        for k in range(n):
            vertices[i, k] = gather(tasks, numbers, i * n + k)


@subkernel
def load_values(tasks: Floats, numbers: Lanes, n: int, values: LaneArray) -> None:
    m = len(values)
    for i in range(m):
        values[i] = gather(tasks, numbers, m * n + i)


def _store_by_numpy(results: Floats, first: int, lanes: Lanes) -> None:
    part = results[first : first + width()]
    part[:] = lanes[: len(part)] if np.ndim(lanes) else lanes


@kernel(plain=_store_by_numpy)
def store(results: Floats, first: int, lanes: Lanes) -> None:
    """Write one result for each of the rows from `first` on."""
    for offset in range(min(width(), len(results) - first)):
        results[first + offset] = lane(lanes, offset)
