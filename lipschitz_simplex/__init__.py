"""Global optimisation with a guaranteed bound, as rules for `bbtemplate`.

    >>> import lipschitz_simplex as ls
    >>> result = ls.minimize(lambda x: (x[0] ** 2 - 1) ** 2 + x[0], [(-2, 2)])
    >>> result.bound <= result.fun <= result.bound + 1e-6
    True

Names are imported on first use, so that importing the package loads neither numba nor SciPy.
"""

import importlib
from typing import TYPE_CHECKING

from lipschitz_simplex import _stored  # noqa: F401

if TYPE_CHECKING:
    from lipschitz_simplex import catalogue
    from lipschitz_simplex._boxes.constants import lipschitz_constants
    from lipschitz_simplex._domain import Simplex
    from lipschitz_simplex._errors import DomainError, LipschitzError, ObjectiveError, TraceError
    from lipschitz_simplex._optimize import maximize, minimize
    from lipschitz_simplex._plot import plot_partition
    from lipschitz_simplex._report.regions import Region
    from lipschitz_simplex._request.lipschitz import Lipschitz
    from lipschitz_simplex._simplicial.bounding.formulas import simplex_bound
    from lipschitz_simplex._simplicial.problem import SimplicialProblem

    __version__: str

__all__ = [
    "DomainError",
    "Lipschitz",
    "LipschitzError",
    "ObjectiveError",
    "Region",
    "Simplex",
    "SimplicialProblem",
    "TraceError",
    "catalogue",
    "lipschitz_constants",
    "maximize",
    "minimize",
    "plot_partition",
    "simplex_bound",
]

_MODULES = {
    "DomainError": "_errors",
    "Lipschitz": "_request.lipschitz",
    "LipschitzError": "_errors",
    "ObjectiveError": "_errors",
    "Region": "_report.regions",
    "Simplex": "_domain",
    "SimplicialProblem": "_simplicial.problem",
    "TraceError": "_errors",
    "catalogue": "catalogue",
    "lipschitz_constants": "_boxes.constants",
    "maximize": "_optimize",
    "minimize": "_optimize",
    "plot_partition": "_plot",
    "simplex_bound": "_simplicial.bounding.formulas",
}

if not TYPE_CHECKING:  # or a type checker would accept any misspelt name

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return importlib.import_module("importlib.metadata").version("bbtemplate")
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        module = importlib.import_module(f"{__name__}.{_MODULES[name]}")
        globals()[name] = module if name == _MODULES[name] else getattr(module, name)
        return globals()[name]

    def __dir__() -> list[str]:
        return list(__all__)
