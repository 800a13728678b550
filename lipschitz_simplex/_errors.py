"""The package's exceptions. Each takes only a message, so it can travel between ranks."""

from collections.abc import Iterable


class DomainError(ValueError):
    """The bounds, simplex, constraints or starting point do not describe a usable domain."""


class LipschitzError(ValueError):
    """A Lipschitz constant is not valid, or the objective's values prove it too small."""


class ObjectiveError(ValueError):
    """The objective is undefined or unbounded somewhere, or did not return a real number."""


class TraceError(TypeError):
    """No bounds can be derived, because the objective does something that cannot be traced."""


def format_point(point: Iterable[float]) -> str:
    """Write a point for a message, with every digit needed to reproduce it."""
    return str([float(coordinate) for coordinate in point])
