"""The former home of a name."""

import importlib

_home = importlib.import_module("lipschitz_simplex._expression.rewriting.guarding")
guard_branches = _home.guard_branches
