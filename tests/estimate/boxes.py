"""Black boxes for the tests of lipschitz="estimate"."""

import numpy as np

import lipschitz_simplex as ls

SQUARE = [(-5, 10), (0, 15)]
BRANIN_MINIMUM = 5 / (4 * np.pi)


def branin(x):
    valley = x[1] - 5.1 / (4 * np.pi**2) * x[0] ** 2 + 5 / np.pi * x[0] - 6
    return valley**2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(x[0]) + 10


class Recorded:
    """A function that keeps the points it was called with."""

    def __init__(self, func):
        self.func, self.points = func, []

    def __call__(self, x):
        self.points.append(x.copy())
        return self.func(x)

    @property
    def distinct(self):
        return {x.tobytes() for x in self.points}


def estimate(func, bounds, **options):
    return ls.minimize(func, bounds, lipschitz="estimate", **options)
