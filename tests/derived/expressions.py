"""Random functions that can be evaluated by NumPy, traced, and evaluated exactly by mpmath."""

import random
from types import SimpleNamespace

import mpmath
import numpy as np
import scipy.special

NAMES = "sqrt exp log sin cos tan sinh cosh tanh hypot"
INVERSES = "sin cos tan sinh cosh tanh"
FLOATS = SimpleNamespace(
    **{name: getattr(np, name) for name in NAMES.split()},
    **{f"a{name}": getattr(np, f"arc{name}") for name in INVERSES.split()},
    minimum=np.minimum,
    maximum=np.maximum,
    erf=scipy.special.erf,
    entr=scipy.special.entr,
)
EXACT = SimpleNamespace(
    **{name: getattr(mpmath, name) for name in NAMES.split()},
    **{f"a{name}": getattr(mpmath, f"a{name}") for name in INVERSES.split()},
    minimum=min,
    maximum=max,
    erf=mpmath.erf,
    entr=lambda a: -a * mpmath.log(a) if a else a,
)

# Each is defined for all real a and b.
OPERATIONS = [
    *[lambda m, a, b: a + b, lambda m, a, b: a - b, lambda m, a, b: a * b] * 5,
    lambda m, a, b: -a,
    lambda m, a, b: a * a,
    lambda m, a, b: 3 * a * b * a,
    lambda m, a, b: a**3 - b**4,
    lambda m, a, b: a / (0.25 + b**2),
    lambda m, a, b: (-1 - a**2) ** -3,
    lambda m, a, b: abs(a),
    lambda m, a, b: abs(a) ** 1.5,
    lambda m, a, b: (0.5 + a**2) ** m.sin(b),
    lambda m, a, b: 2.5 ** m.cos(a),
    lambda m, a, b: m.minimum(a, b),
    lambda m, a, b: m.maximum(a, b),
    lambda m, a, b: m.hypot(a, b),
    lambda m, a, b: m.sqrt(abs(a)),
    lambda m, a, b: m.sqrt(1 + a**2),
    lambda m, a, b: m.sqrt((a**2 + b**2) / 3),
    lambda m, a, b: m.exp(-(a**2)),
    lambda m, a, b: m.log(0.125 + a**2),
    lambda m, a, b: m.entr(a**2),
    lambda m, a, b: m.sin(3 * a),
    lambda m, a, b: m.cos(a),
    lambda m, a, b: m.tan(1.5 * m.sin(a)),
    lambda m, a, b: m.asin(0.875 * m.sin(a)),
    lambda m, a, b: m.acos(0.875 * m.tanh(a)),
    lambda m, a, b: m.atan(a),
    lambda m, a, b: m.sinh(2 * m.sin(a)),
    lambda m, a, b: m.cosh(2 * m.cos(a)),
    lambda m, a, b: m.tanh(a),
    lambda m, a, b: m.asinh(a),
    lambda m, a, b: m.acosh(1.5 + a**2),
    lambda m, a, b: m.atanh(0.875 * m.cos(a)),
    lambda m, a, b: m.erf(a),
]


def random_function(rng: random.Random, n: int, size: int):
    """f(x, m): `size` operations, each on earlier results, so that some are shared."""
    shifts = [rng.choice([0, 1, rng.uniform(-1, 1)]) for _ in range(n)]
    steps = [
        (rng.choice(OPERATIONS), rng.randrange(max(0, i - 3), n + i), rng.randrange(n + i))
        for i in range(size)
    ]

    def function(x, m=FLOATS):
        values = [v - shift for v, shift in zip(x, shifts, strict=True)]
        for operation, a, b in steps:
            values.append(operation(m, values[a], values[b]))
        return values[-1] + 0.5 * values[-2] - 0.25 * values[len(values) // 2]

    return function


def random_box(rng: random.Random, n: int) -> np.ndarray:
    """(n, 2). Sides run from a few floats wide to wide, and often end where kinks are."""
    sides = []
    for _ in range(n):
        end = rng.choice([0.0, 1.0, rng.uniform(-2, 2), rng.uniform(-2, 2)])
        sides.append(sorted([end, end + rng.choice([-3, 3]) * 10 ** -rng.choice([0, 0, 1, 3, 15])]))
    return np.array(sides)
