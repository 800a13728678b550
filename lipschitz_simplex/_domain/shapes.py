"""Where to search: a box, a simplex, or a polytope that simplices tile."""

from typing import Self

import attrs
import numpy as np
from numpy.typing import ArrayLike

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._errors import DomainError

SLIVER = 1e-14  # of a polytope's width: its triangulation leaves out anything thinner


def as_floats(given: object, name: str, expected: str) -> Floats:
    """A fresh array without negative zeros, or an error that says what `name` should be."""
    try:
        if np.asarray(given).dtype.kind in "biufO":
            return np.array(given, dtype=np.float64, order="C") + 0.0
    except (OverflowError, TypeError, ValueError):
        pass
    raise DomainError(f"{name} must be {expected}, not {given!r}")


def _as_vertices(given: ArrayLike) -> Floats:
    expected = "an array with a row for each vertex: at most n + 1 rows of n finite numbers"
    vertices = as_floats(given, "a simplex's vertices", expected)
    if vertices.ndim != 2 or not vertices.size or len(vertices) > vertices.shape[1] + 1:
        raise DomainError(f"a simplex needs {expected}; this has the shape {vertices.shape}")
    if not np.isfinite(vertices).all():
        raise DomainError(f"a simplex's vertices must be finite, not {vertices.tolist()}")
    edges = vertices[1:] - vertices[0]
    widths = np.ptp(vertices, axis=0)
    if len(edges) and np.linalg.matrix_rank(edges / np.where(widths, widths, 1)) < len(edges):
        raise DomainError(
            f"the simplex {vertices.tolist()} is degenerate: one vertex is an affine combination "
            "of the others. Leave it out to search a simplex of lower dimension"
        )
    vertices.flags.writeable = False
    return vertices


@attrs.frozen(eq=False)
class Simplex:
    """A domain to give in place of bounds: the convex hull of the rows of `vertices`.

    With fewer than n + 1 vertices in n variables it is flat, like a triangle in space.

    Attributes:
        vertices: A read-only array with a row for each vertex.

    Example:
        >>> import lipschitz_simplex as ls
        >>> triangle = ls.Simplex([(0, 0), (2, 0), (0, 1)])
        >>> ls.maximize(lambda x: x[0] + x[1], triangle, lipschitz=1.5).x
        array([2., 0.])
    """

    vertices: Floats = attrs.field(converter=_as_vertices)

    @classmethod
    def standard(cls, n: int) -> Self:
        """The points with n non-negative coordinates that sum to 1: mixtures, or portfolios.

        >>> import lipschitz_simplex as ls
        >>> ls.Simplex.standard(2).vertices.tolist()
        [[1.0, 0.0], [0.0, 1.0]]
        """
        if not isinstance(n, int | np.integer) or n < 1:
            raise DomainError(f"the standard simplex needs a whole number of variables, not {n!r}")
        return cls(np.eye(n))


@attrs.frozen(eq=False)
class Domain:
    """A checked, non-empty domain in n variables.

    `lower` and `upper` are the corners of the smallest box around it; where they are equal the
    variable is fixed. `simplices` is None if the domain is that box. Otherwise it has the shape
    (count, d + 1, n) and tiles the domain, whose dimension d is below n if there are equalities.
    """

    lower: Floats
    upper: Floats
    simplices: Floats | None = None

    @classmethod
    def tiled_by(cls, simplices: Floats) -> Self:
        return cls(simplices.min(axis=(0, 1)), simplices.max(axis=(0, 1)), simplices)

    def corners(self) -> Floats:
        """A box's lower and upper corner, or else every vertex, in sorted order."""
        if self.simplices is None:
            return np.array([self.lower, self.upper])
        return np.unique(self.simplices.reshape(-1, len(self.lower)), axis=0)
