"""Norms, and the linear algebra of small matrices, by formulas that need no pivoting."""

import functools
import math
import numbers
from typing import Any, NoReturn

import numpy as np

from lipschitz_simplex._tracing.paths import faults
from lipschitz_simplex._tracing.refusal import Untraceable
from lipschitz_simplex._tracing.rules.functions import as_array
from lipschitz_simplex._tracing.values.arrays import as_numbers, as_symbols
from lipschitz_simplex._tracing.values.base import find_traced, is_complex, note_method
from lipschitz_simplex._tracing.values.tables import FUNCTIONS, implements, within

_LARGEST = 8  # a determinant has 2**n minors


@implements("numpy.linalg.norm", "scipy.linalg.norm")
def _norm(x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    """For vectors, and those norms of matrices that need no singular values."""
    x, over = as_array(x), {"axis": axis, "keepdims": keepdims}
    x = abs(x) if is_complex(x) else x
    of_vectors = x.ndim == 1 or isinstance(axis, numbers.Integral)
    if ord in (None, "fro") or (ord == 2 and of_vectors):
        return np.sqrt(np.sum(x * x, **over))
    if x.ndim == 2 and axis is None and not keepdims and ord in (1, -1, math.inf, -math.inf):
        return (np.max if ord > 0 else np.min)(np.sum(abs(x), axis=0 if abs(ord) == 1 else 1))
    if not of_vectors:
        _refuse(x, f"np.linalg.norm of a matrix with ord={ord!r}")
    if ord == 0:
        return np.sum(x != 0, **over)
    if math.isinf(ord):
        return (np.max if ord > 0 else np.min)(abs(x), **over)
    return np.sum(abs(x) ** ord, **over) ** (1 / ord)


@implements("numpy.linalg.det", "scipy.linalg.det")
def determinant(a: Any) -> Any:
    minor, size = _minors(a)
    return minor(tuple(range(size)), tuple(range(size)))


@implements("numpy.linalg.inv", "scipy.linalg.inv")
def _inverse(a: Any) -> Any:
    adjugate, divisor = _adjugate(a)
    return adjugate / divisor


@implements("scipy.linalg.solve")
def _solve_as_assumed(a: Any, b: Any, *, assume_a: Any = None, check_finite: bool = True) -> Any:
    """Of a symmetric matrix, SciPy reads only the upper triangle."""
    if assume_a in ("sym", "symmetric", "pos", "positive definite") and not is_complex(a):
        return solve(np.where(np.tri(len(a), dtype=bool), np.transpose(a), a), b)
    return (
        solve(a, b)
        if assume_a in (None, "gen", "general")
        else _refuse((a, b), f"scipy.linalg.solve with assume_a={assume_a!r}")
    )


@implements("numpy.linalg.solve")
def solve(a: Any, b: Any) -> Any:
    """Cramer's rule."""
    note_method(b)
    if find_traced(a) is None:
        return np.linalg.inv(as_numbers(as_symbols(a))) @ as_array(b)
    adjugate, divisor = _adjugate(a)
    return adjugate @ b / divisor


@implements("numpy.linalg.cholesky")
def cholesky(a: Any, *, upper: bool = False) -> Any:
    """Only one triangle of the matrix is read, as in NumPy."""
    a = _square(a).T if upper else _square(a)
    if is_complex(a):
        _refuse(a, "the Cholesky factor of a complex matrix")
    factor = as_symbols(np.zeros(a.shape))
    for j in range(len(a)):
        pivot = a[j, j] - sum(factor[j, :j] ** 2)
        faults.raise_where(pivot <= 0, np.linalg.LinAlgError("Matrix is not positive definite"))
        factor[j, j] = np.sqrt(pivot)
        for i in range(j + 1, len(a)):
            factor[i, j] = (a[i, j] - sum(factor[i, :j] * factor[j, :j])) / factor[j, j]
    return factor.T if upper else factor


@implements("numpy.linalg.slogdet")
def _signed_log_determinant(a: Any) -> Any:
    value = determinant(a)
    result_type = type(np.linalg.slogdet(np.eye(1)))
    parts = np.sign(value), np.log(abs(value))
    return parts if result_type is tuple else result_type(*parts)


def _solve_triangular(a: Any, b: Any, *, lower: bool = False, check_finite: bool = True) -> Any:
    is_read = np.tri(len(a), dtype=bool)
    return solve(np.where(is_read if lower else is_read.T, a, 0.0), b)


def _square(a: Any) -> Any:
    a = as_symbols(a)
    if a.ndim != 2 or a.shape[0] != a.shape[1] or len(a) > _LARGEST:
        _refuse(a, f"linear algebra on more than one square matrix of up to {_LARGEST} rows")
    note_method(a)
    return a


def _minors(a: Any) -> tuple[Any, int]:
    """A function that gives the determinant of some rows and columns, by Laplace's expansion."""
    entries = np.asarray(_square(a)).tolist()

    @functools.cache
    def minor(rows: tuple[int, ...], columns: tuple[int, ...]) -> Any:
        total = 0.0 if rows else 1.0
        for k, column in enumerate(columns):
            entry = entries[rows[0]][column]
            if find_traced(entry) is not None or entry != 0:
                term = entry * minor(rows[1:], columns[:k] + columns[k + 1 :])
                total = total - term if k % 2 else total + term
        return total

    return minor, len(entries)


def _adjugate(a: Any) -> tuple[Any, Any]:
    """The inverse is the first result divided by the second, which is the determinant."""
    minor, size = _minors(a)
    others = [tuple(k for k in range(size) if k != i) for i in range(size)]
    divisor = minor(tuple(range(size)), tuple(range(size)))
    faults.raise_where(divisor == 0, np.linalg.LinAlgError("Singular matrix"))
    rows = [
        [(-1) ** (i + j) * minor(others[j], others[i]) for j in range(size)] for i in range(size)
    ]
    return as_symbols(rows), divisor


def _refuse(value: Any, operation: str) -> NoReturn:
    traced = find_traced(value)
    assert traced is not None
    traced.recorder.refuse(Untraceable(operation))


FUNCTIONS |= within(
    "scipy.linalg",
    {
        "cholesky": lambda a, lower=False, *, check_finite=True: cholesky(a, upper=not lower),
        "solve_triangular": _solve_triangular,
    },
)
FUNCTIONS |= within(
    "scipy.spatial.distance",
    {
        "euclidean": lambda u, v: _norm(as_array(u) - v),
        "pdist": lambda X: as_array(
            [_norm(np.subtract(a, b)) for i, a in enumerate(X) for b in X[i + 1 :]]
        ),
        "cdist": lambda XA, XB: _norm(as_array(XA)[:, np.newaxis] - XB, axis=-1),
    },
)
