"""What a checkpoint records to recognise its problem. Old files depend on it: never change it."""

import numbers

import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._domain import Domain
from lipschitz_simplex._objective import Objective

PROBES = 4


def of_objective(objective: Objective, domain: Domain) -> list[object]:
    """The values at a few unremarkable points, and those arguments that are plain data.

    A function's code would not do: it changes with Python's version, and says nothing of the
    files or the simulator behind it. Twelve digits allow for another machine's rounding.
    """
    values = [f"{value + 0.0:.11e}" for value in objective.values(_probes(domain))]
    data = [arg for arg in objective.args if isinstance(arg, numbers.Number | np.ndarray)]
    return [values, data]


def _probes(domain: Domain) -> Floats:
    corners = domain.corners()
    count = len(domain.lower) if domain.simplices is None else len(corners)
    shares = (np.arange(1, PROBES * count + 1) ** 2 * 0.6180339887498949 % 1).reshape(PROBES, -1)
    if domain.simplices is None:
        points = domain.lower + shares * (domain.upper - domain.lower)
    else:
        points = shares / shares.sum(axis=1, keepdims=True) @ corners
    probes: Floats = np.clip(points, domain.lower, domain.upper)
    return probes
