"""The package's exceptions. Each takes only a message, so it can travel between ranks."""

from collections.abc import Iterable


class DomainError(ValueError):
    """The bounds, simplex, constraints or starting point do not describe a usable domain.

    >>> import lipschitz_simplex as ls
    >>> try:
    ...     ls.minimize(lambda x: x[0], [(1, 0)])
    ... except ls.DomainError as error:
    ...     print(error)
    the bounds of x[0] are reversed: the lower bound 1.0 is above the upper bound 0.0
    """


class LipschitzError(ValueError):
    """A Lipschitz constant is not valid, or the objective's values prove it too small.

    The message then names two points, and the slope between them.

    >>> import lipschitz_simplex as ls
    >>> try:
    ...     ls.minimize(lambda x: 5 * x[0], [(0, 1)], lipschitz=2)
    ... except ls.LipschitzError as error:
    ...     print("too small" in str(error))
    True
    """


class ObjectiveError(ValueError):
    """The objective is undefined somewhere, or did not return a real number.

    The message names the point.

    >>> import lipschitz_simplex as ls
    >>> try:
    ...     ls.minimize(lambda x: "high", [(2, 2)])
    ... except ls.ObjectiveError as error:
    ...     print(error)
    the objective must return one real number, but at x = [2.0] it returned 'high'
    """


class TraceError(TypeError):
    """No bounds can be derived, because the objective does something that cannot be traced.

    The message quotes the line. Such a function can still be searched as a black box, with a
    Lipschitz constant or with `lipschitz="estimate"`.

    >>> import lipschitz_simplex as ls
    >>> from scipy.integrate import odeint
    >>> def miss(x):
    ...     return (odeint(lambda y, t: -x[0] * y, 1.0, [0, 1])[1, 0] - 0.5) ** 2
    >>> try:
    ...     result = ls.minimize(miss, [(0, 2)])
    ... except ls.TraceError:
    ...     result = ls.minimize(miss, [(0, 2)], lipschitz=1.0)
    >>> result.rests_on
    'constant'
    """


class ScaleWarning(UserWarning):
    """The objective's values are all so small that any point would have been "optimal"."""


def format_point(point: Iterable[float]) -> str:
    """Write a point for a message, with every digit needed to reproduce it."""
    return str([float(coordinate) for coordinate in point])
