"""The former name of a module."""

from lipschitz_simplex._expression.enclosures.ranges import *  # noqa: F403
