"""The former name of a module."""

from lipschitz_simplex._expression.enclosures.expression import *  # noqa: F403
