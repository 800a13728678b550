"""The former name of a module."""

from lipschitz_simplex._expression.interval import *  # noqa: F403
