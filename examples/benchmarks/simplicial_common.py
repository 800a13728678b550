"""What the benchmarks of the simplicial method share."""

from typing import Any

import lipschitz_simplex as ls
from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._optimize import prepare
from lipschitz_simplex._request.lipschitz import Constants, complete


def solve(name: str, atol: float, **options: Any) -> Any:
    """Solve a problem of the catalogue with its proved constants."""
    entry = ls.catalogue.get(name)
    options = {"lipschitz": entry.lipschitz, "progress": False, **options}
    return ls.maximize(entry.func, entry.bounds, atol=atol, **options)


def start_of(name: str) -> tuple[Floats, int, Constants]:
    """The initial simplices, dimension and constants, as the single-purpose loops take them."""
    entry = ls.catalogue.get(name)
    roots = prepare("max", entry.func, entry.bounds, lipschitz=entry.lipschitz).problem.roots()
    return roots, entry.dimension, complete(entry.lipschitz, entry.dimension)
