"""The former name of a module."""

from lipschitz_simplex._expression.enclosures.sweeps import *  # noqa: F403
