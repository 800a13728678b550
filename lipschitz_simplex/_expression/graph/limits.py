"""The former name of a module."""

from lipschitz_simplex._expression.rewriting.limits import *  # noqa: F403
