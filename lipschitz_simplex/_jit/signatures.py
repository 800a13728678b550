"""The types of a call's arguments. A kernel has machine code for each signature that it meets.

They are coarser than numba's, so that nearly every kernel meets just one: all arrays count as
contiguous and writable, all integers as 64 bits wide, and an annotation decides a number's type.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np

NUMBERS: dict[type, tuple[type, ...]] = {
    bool: (bool, np.bool_),
    int: (int, np.integer),
    float: (float, np.floating),
    complex: (complex, np.complexfloating),
}


class ArraySignature(NamedTuple):
    dtype: np.dtype[Any]
    ndim: int


class TupleSignature(NamedTuple):
    """A tuple, named or not. A whole signature is one."""

    kind: Any
    parts: tuple["Signature", ...]


Signature: TypeAlias = ArraySignature | TupleSignature | type


def signature_of(value: Any) -> Signature:
    if isinstance(value, np.ndarray):
        return ArraySignature(value.dtype, value.ndim)
    if isinstance(value, tuple):
        return TupleSignature(type(value), tuple(map(signature_of, value)))
    for number, kinds in NUMBERS.items():
        if isinstance(value, kinds):
            return number
    raise TypeError(f"a kernel takes numbers, arrays and tuples, not {type(value).__name__}")


def example(signature: Signature) -> Any:
    """A value that has the signature."""
    if isinstance(signature, ArraySignature):
        return np.zeros((1,) * signature.ndim, signature.dtype)
    if isinstance(signature, TupleSignature):
        return rebuilt(signature.kind, [example(part) for part in signature.parts])
    return signature()


def expectations(signature: Signature) -> Iterator[Any]:
    """What machine code compares each argument with, depth first: classes, and arrays' dtypes."""
    if isinstance(signature, ArraySignature):
        yield from (np.ndarray, signature.dtype)
    elif isinstance(signature, TupleSignature):
        yield signature.kind
        for part in signature.parts:
            yield from expectations(part)
    else:
        yield NUMBERS[signature]


def laid_out(value: Any, copies: list[tuple[Any, Any]]) -> Any:
    """The value with contiguous arrays. `copies` gets each array that is copied, and its copy."""
    if isinstance(value, tuple):
        return rebuilt(type(value), [laid_out(part, copies) for part in value])
    if isinstance(value, np.ndarray) and not (value.flags.c_contiguous and value.flags.aligned):
        copies.append((value, value.copy()))
        return copies[-1][1]
    return value


def rebuilt(kind: Any, parts: list[Any]) -> Any:
    return tuple.__new__(kind, parts)
