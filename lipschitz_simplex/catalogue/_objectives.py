"""The catalogue's objectives, each to be maximised.

They are written with scalars and loops, which numba compiles without allocating and which
can also be traced. A family's dimension is the length of its argument.
"""

from typing import Any

import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._jit import objective, subkernel

Value = Any  # a float, or an expression while the function is being traced

HARTMANN_HEIGHTS = np.array([1.0, 1.2, 3.0, 3.2])
HARTMANN_STEEPNESS = np.array([[3, 10, 30], [0.1, 10, 35], [3, 10, 30], [0.1, 10, 35]])
HARTMANN_CENTRES = np.array(
    [
        [0.3689, 0.117, 0.2673],
        [0.4699, 0.4387, 0.747],
        [0.1091, 0.8732, 0.5547],
        [0.03815, 0.5743, 0.8828],
    ]
)

SHEKEL_WIDTHS = np.array([0.1, 0.2, 0.2, 0.4, 0.4, 0.6, 0.3, 0.7, 0.5, 0.5])
SHEKEL_CENTRES = np.array(
    [
        [4, 4, 4, 4],
        [1, 1, 1, 1],
        [8, 8, 8, 8],
        [6, 6, 6, 6],
        [3, 7, 3, 7],
        [2, 9, 2, 9],
        [5, 5, 3, 3],
        [8, 1, 8, 1],
        [6, 2, 6, 2],
        [7, 3.6, 7, 3.6],
    ]
)


@objective
def sine_ramp(x: Floats) -> Value:
    return 4 * x[0] * x[1] * np.sin(4 * np.pi * x[1])


@objective
def sine_sum(x: Floats) -> Value:
    return np.sin(2 * x[0] + 1) + 2 * np.sin(3 * x[1] + 2)


@objective
def damped_sine(x: Floats) -> Value:
    return np.exp(-(x[0] ** 2)) * np.sin(x[0]) - np.abs(x[1])


@objective
def valley(x: Floats) -> Value:
    return -100 * (x[2] - ((x[0] + x[1]) / 2) ** 2) ** 2 - (1 - x[0]) ** 2 - (1 - x[1]) ** 2


@objective
def sine_product(x: Floats) -> Value:
    return np.sin(x[0]) * np.sin(x[0] * x[1]) * np.sin(x[0] * x[1] * x[2])


@objective
def sine_saddle(x: Floats) -> Value:
    return (x[0] ** 2 - 2 * x[1] ** 2 + x[2] ** 2) * np.sin(x[0]) * np.sin(x[1]) * np.sin(x[2])


@objective
def hartmann(x: Floats) -> Value:
    total = 0.0
    for i in range(4):
        exponent = 0.0
        for j in range(3):
            exponent += HARTMANN_STEEPNESS[i, j] * (x[j] - HARTMANN_CENTRES[i, j]) ** 2
        total += HARTMANN_HEIGHTS[i] * np.exp(-exponent)
    return total


@objective
def rosenbrock(x: Floats) -> Value:
    total = 0.0
    for i in range(len(x) - 1):
        total += 100 * (x[i + 1] - x[i] ** 2) ** 2 + (x[i] - 1) ** 2
    return -total


@subkernel
def _shekel(x: Floats, peaks: int) -> Value:
    total = 0.0
    for i in range(peaks):
        distance = 0.0
        for j in range(4):
            distance += (x[j] - SHEKEL_CENTRES[i, j]) ** 2
        total += 1 / (distance + SHEKEL_WIDTHS[i])
    return total


@objective
def shekel_5(x: Floats) -> Value:
    return _shekel(x, 5)


@objective
def shekel_7(x: Floats) -> Value:
    return _shekel(x, 7)


@objective
def shekel_10(x: Floats) -> Value:
    return _shekel(x, 10)


@objective
def schwefel(x: Floats) -> Value:
    """Schwefel's problem 1.2."""
    total, partial_sum = 0.0, 0.0
    for i in range(len(x)):
        partial_sum = partial_sum + x[i]
        total += partial_sum**2
    return -total


@objective
def powell(x: Floats) -> Value:
    squares = (x[0] + 10 * x[1]) ** 2 + 5 * (x[2] - x[3]) ** 2
    return -(squares + (x[1] - 2 * x[2]) ** 4 + 10 * (x[0] - x[3]) ** 4)


@objective
def levy_a(x: Floats) -> Value:
    """With y = 1 + (x - 1) / 4, so that y - 1 = (x - 1) / 4 and pi y = pi (x + 3) / 4."""
    last = len(x) - 1
    total = np.sin(np.pi * (x[0] + 3) / 4) ** 2 + ((x[last] - 1) / 4) ** 2
    for i in range(last):
        total += ((x[i] - 1) / 4) ** 2 * (1 + 10 * np.sin(np.pi * (x[i + 1] + 3) / 4) ** 2)
    return -total


@objective
def levy_b(x: Floats) -> Value:
    last = len(x) - 1
    total = np.sin(3 * np.pi * x[0]) ** 2
    for i in range(last):
        total += (x[i] - 1) ** 2 * (1 + np.sin(3 * np.pi * x[i + 1]) ** 2)
    return -(total + (x[last] - 1) ** 2 * (1 + np.sin(2 * np.pi * x[last]) ** 2))
