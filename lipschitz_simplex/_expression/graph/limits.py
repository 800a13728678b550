"""The former home of a name."""

import importlib

_home = importlib.import_module("lipschitz_simplex._expression.rewriting.limits")
fill_in_limits = _home.fill_in_limits
