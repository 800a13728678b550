"""The former home of a name."""

import importlib
from collections.abc import Callable

_home = importlib.import_module("lipschitz_simplex._expression.rewriting.limits")
fill_in_limits: Callable[..., list[int]] = _home.fill_in_limits
