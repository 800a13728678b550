"""What all traced values have in common, and how to find them inside arguments."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from lipschitz_simplex._tracing.paths.recorder import Recorder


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

    def cast(self, kind: type) -> Any:
        """As `kind(self)`, for float, int, bool and their counterparts in NumPy."""
        return self

    def from_numpy(self) -> "TracedScalar":
        """The same number, with the type that a ufunc would give it."""
        return self


_SCALARS = (TracedScalar, float, int, complex, np.generic)


def is_scalar(value: Any) -> bool:
    return issubclass(type(value), _SCALARS)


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
            yield from (item for item in value.flat if isinstance(item, Traced))
    elif isinstance(value, list | tuple):
        for item in value:
            if type(item) is not float:
                yield from traced_in(item)
    elif is_pandas(value):
        columns = [column for _, column in value.items()] if value.ndim == 2 else [value]
        yield from traced_in([column.to_numpy() for column in columns if column.dtype.kind == "O"])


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


def is_complex(value: Any) -> bool:
    """Whether a value is a complex number, or holds one."""
    if isinstance(value, Traced):
        return (
            value.kind is np.complex128
            if isinstance(value, TracedScalar)
            else is_complex(value.parts())
        )
    if isinstance(value, np.ndarray):
        return (
            any(map(is_complex, value.flat)) if value.dtype == object else value.dtype.kind == "c"
        )
    if isinstance(value, list | tuple):
        return any(map(is_complex, value))
    return isinstance(value, complex | np.complexfloating)


def note_precision(recorder: Recorder, dtype: Any) -> None:
    """With float32 data, the function's own values are only that accurate."""
    if isinstance(dtype, np.dtype) and dtype.kind in "fc" and dtype.char in "efF":
        recorder.graph.roundoff = max(recorder.graph.roundoff, float(np.finfo(dtype).eps))


def note_method(value: Any) -> None:
    """The library computes by another method than its rule, so the last digits may differ."""
    if (traced := find_traced(value)) is not None:
        graph = traced.recorder.graph
        graph.roundoff = max(graph.roundoff, 2.0**-36)
