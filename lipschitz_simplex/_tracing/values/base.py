"""What all traced values have in common, and how to find them inside arguments."""

import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from lipschitz_simplex._tracing.paths.recorder import Recorder

TRUTHS = (np.bool_, bool)
WHOLE = (np.integer, int)  # for `issubclass`, to which Python's bool is whole too
COMPLEX = (complex, np.complexfloating)
NUMBERS = (float, int, complex, np.number, np.bool_)


class Traced:
    """A number or a long array that depends on x."""

    __slots__ = ("recorder",)
    __pandas_priority__ = 5000  # so that pandas leaves its operators to ours
    recorder: Recorder

    def parts(self) -> Any:
        """The traced values that this one is made of; None for a real number."""
        return None

    def __deepcopy__(self, memo: object) -> "Traced":
        return self

    def __format__(self, specification: str) -> str:
        return repr(self)

    def __repr__(self) -> str:
        return "<traced value>"


class TracedScalar(Traced):
    """One number that depends on x."""

    __slots__ = ("kind",)
    kind: type  # the type that it has when the function is called on numbers

    def at(self, value: Callable[[int], Any]) -> Any:
        """The number, given the value of each node."""
        raise NotImplementedError

    def cast(self, kind: type) -> Any:
        """As `kind(self)`, which may change the value."""
        raise NotImplementedError

    def fits(self, kind: type) -> bool:
        """Whether that type can hold this number, whatever x is."""
        raise NotImplementedError

    def retyped(self, kind: type) -> "TracedScalar":
        """The same number with another type."""
        raise NotImplementedError


_OF_PYTHON = {"b": bool, "i": int, "u": int, "f": float, "c": complex}
_SCALARS = (TracedScalar, float, int, complex, np.generic)


def is_scalar(value: Any) -> bool:
    return issubclass(type(value), _SCALARS)


def kind_of(value: Any) -> type:
    """The type that a scalar has when the function is called on numbers."""
    return value.kind if issubclass(type(value), TracedScalar) else type(value)


def dtype_of(array: Any) -> Any:
    """The same for an array; `object` unless all its items are numbers."""
    if not isinstance(array, np.ndarray):
        return array.dtype if hasattr(type(array), "dtype") else dtype_of(np.asarray(array, object))
    items = np.asarray(array)
    return (
        items.dtype if items.dtype != object else _common_dtype(frozenset(map(kind_of, items.flat)))
    )


@functools.cache
def _common_dtype(kinds: frozenset[type]) -> Any:
    are_numbers = all(issubclass(kind, NUMBERS) for kind in kinds)
    return np.result_type(*kinds or [float]) if are_numbers else np.dtype(object)


@functools.cache
def result_kind(function: Callable[..., Any], *kinds: type) -> type:
    """Ask the numbers themselves, as NumPy's rules differ between versions."""
    with np.errstate(all="ignore"):
        return type(function(*[kind(1) if issubclass(kind, NUMBERS) else 1.0 for kind in kinds]))


def as_pythons(value: Any) -> Any:
    """A scalar of NumPy's, traced or not, as one of Python's own."""
    if isinstance(value, TracedScalar):
        return value.retyped(_OF_PYTHON[np.dtype(value.kind).kind])
    return value.item() if isinstance(value, np.generic) else value


def as_scalar(value: Any) -> Any:
    """The number in an array without axes; any other value as it is."""
    return value[()] if issubclass(type(value), np.ndarray) and not value.ndim else value


def is_pandas(value: Any) -> bool:
    return hasattr(type(value), "to_numpy") and hasattr(type(value), "isna")


def unwrapped(value: Any) -> Any:
    """The array inside one of pandas' containers; any other value as it is."""
    return value.to_numpy() if is_pandas(value) else value


def traced_in(value: Any) -> Iterator[Traced]:
    """The traced values in a value, which may be an array or nested sequences."""
    if isinstance(value, Traced):
        yield value
    elif isinstance(value, np.ndarray):
        if value.dtype == object:
            yield from (item for item in np.asarray(value).flat if isinstance(item, Traced))
    elif isinstance(value, list | tuple):
        for item in value:
            if type(item) is not float:
                yield from traced_in(item)
    elif type(value) is dict:
        yield from traced_in(list(value.values()))
    elif is_pandas(value):
        for array in value._mgr.arrays if hasattr(value, "_mgr") else [value]:
            if array.dtype.name in ("object", "traced"):
                yield from traced_in(unwrapped(array))


def find_traced(value: Any) -> Traced | None:
    for item in value[:2] if type(value) is tuple else ():  # by far the commonest places
        if issubclass(type(item), Traced):
            return item  # type: ignore[no-any-return]
    return next(traced_in(value), None)


def nodes_in(value: Any) -> list[int]:
    nodes: list[int] = []
    for item in traced_in(value):
        parts = item.parts()
        nodes += [item.node] if parts is None else nodes_in(parts)  # type: ignore[attr-defined]
    return nodes


def may_hold_nan(value: Any) -> bool:
    """Whether a value that holds symbols may be NaN somewhere, for some x."""
    if isinstance(value, np.ndarray) and value.dtype != object:
        return value.dtype.kind == "f" and bool(np.isnan(value).any())
    items = np.asarray(value).flat if isinstance(value, np.ndarray) else value
    if isinstance(value, np.ndarray | list | tuple):
        return any(map(may_hold_nan, items))
    if isinstance(value, Traced):
        return any(map(value.recorder.failures.may_be_nan, nodes_in(value)))
    return isinstance(value, float) and value != value


def is_complex(value: Any) -> bool:
    """Whether a value is a complex number, or holds one."""
    if isinstance(value, Traced):
        if isinstance(value, TracedScalar):
            return issubclass(value.kind, COMPLEX)
        return is_complex(value.parts())
    if isinstance(value, np.ndarray):
        return (
            any(map(is_complex, np.asarray(value).flat))
            if value.dtype == object
            else value.dtype.kind == "c"
        )
    if isinstance(value, list | tuple):
        return any(map(is_complex, value))
    return isinstance(value, COMPLEX)


def note_precision(recorder: Recorder, kind: Any) -> None:
    """With float32, the function's own values are only that accurate."""
    if np.dtype(kind).char in "efF":
        recorder.graph.roundoff = max(recorder.graph.roundoff, float(np.finfo(kind).eps))


def note_method(value: Any) -> None:
    """The library computes by another method than its rule, so the last digits may differ."""
    if (traced := find_traced(value)) is not None:
        graph = traced.recorder.graph
        graph.roundoff = max(graph.roundoff, 2.0**-36)
