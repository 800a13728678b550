"""The former name of a module."""

from lipschitz_simplex._expression.operations.numbers import *  # noqa: F403
