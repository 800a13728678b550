"""The former name of a module."""

from lipschitz_simplex._expression.rewriting.guarding import *  # noqa: F403
