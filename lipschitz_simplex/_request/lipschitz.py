"""Lipschitz constants, and the names of the ways to use them."""

import math
import numbers
from typing import TypeAlias

import attrs

from lipschitz_simplex._errors import LipschitzError

FORMULAS = ("mu1", "mu2", "mu2-mixed", "phi1", "aggregate", "game")
DEFAULT_FORMULA = "game"
SELECTIONS = ("auto", "best", "depth", "breadth", "statistical")

Constants: TypeAlias = tuple[float, float, float]
"""L_1, L_2 and L_inf."""


def _as_constant(value: float | None) -> float | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise LipschitzError(
            f"a Lipschitz constant must be a number, not {value!r}; give several as "
            "Lipschitz(l1=..., l2=..., linf=...)"
        )
    if not 0 <= value < math.inf:
        raise LipschitzError(f"a Lipschitz constant must be finite and not negative, not {value}")
    return float(value)


@attrs.frozen(kw_only=True)
class Lipschitz:
    """Upper bounds on the 1-norm, 2-norm and max-norm of a function's gradient. Give any of them.

    Each goes with the dual norm of a step: `abs(f(x) - f(y))` is at most `l1` times the max-norm
    of x - y, `l2` times its 2-norm, and `linf` times its 1-norm. More give tighter bounds.

    Attributes:
        l1: The most that the absolute partial derivatives add up to, or None.
        l2: The greatest Euclidean length of the gradient, or None. A bare number stands for this.
        linf: The greatest absolute partial derivative, or None.

    Example:
        >>> import lipschitz_simplex as ls
        >>> constants = ls.Lipschitz(l1=7, l2=5, linf=4)  # of the gradient (3, 4)
        >>> ls.maximize(lambda x: 3 * x[0] + 4 * x[1], [(0, 1), (0, 1)], lipschitz=constants).fun
        7.0
    """

    l1: float | None = attrs.field(default=None, converter=_as_constant)
    l2: float | None = attrs.field(default=None, converter=_as_constant)
    linf: float | None = attrs.field(default=None, converter=_as_constant)

    def __attrs_post_init__(self) -> None:
        if self.l1 is None and self.l2 is None and self.linf is None:
            raise LipschitzError("Lipschitz needs at least one of l1, l2 and linf")


def as_lipschitz(given: Lipschitz | float) -> Lipschitz:
    """A bare number is the Euclidean constant."""
    return given if isinstance(given, Lipschitz) else Lipschitz(l2=given)


def complete(lipschitz: Lipschitz, n: int) -> Constants:
    """Fill in the missing constants by L_inf <= L_2 <= L_1 <= sqrt(n) L_2 <= n L_inf."""
    l1, l2, linf = (math.inf if value is None else value for value in attrs.astuple(lipschitz))
    root = math.sqrt(n) * (1 + 2**-51) if n > 1 else 1.0  # so that products are rounded up
    if lipschitz.l2 is None:
        l2 = min(l1, root * linf)
    if lipschitz.l1 is None:
        l1 = root * min(l2, root * linf)
    if lipschitz.linf is None:
        linf = min(l1, l2)
    return l1, l2, linf
