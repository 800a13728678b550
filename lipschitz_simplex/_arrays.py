"""Short names for the types of arrays, and the linear algebra that the methods share."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]


def bfgs_update(hessian: Floats, move: Floats, change: Floats) -> Floats:
    """The Hessian's estimate after a move that changed the gradient. Also for stacks of each."""

    def projector(vector: Floats) -> Floats:
        scaled: Floats = vector / (vector * move).sum(axis=-1, keepdims=True)
        return vector[..., :, np.newaxis] * scaled[..., np.newaxis, :]

    expected: Floats = np.einsum("...ij,...j->...i", hessian, move)
    return hessian + projector(change) - projector(expected)
