"""The former name of a module."""

from lipschitz_simplex._expression.enclosures.cases import *  # noqa: F403
