"""The former home of a name."""

from lipschitz_simplex._expression.operations import Regularity

__all__ = ["Regularity"]
