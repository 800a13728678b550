"""The former home of a name."""

import importlib
from collections.abc import Callable

_home = importlib.import_module("lipschitz_simplex._expression.rewriting.guarding")
guard_branches: Callable[..., list[int]] = _home.guard_branches
