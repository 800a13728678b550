"""The cheapest cylindrical air tank with hemispherical heads, built of plate in stock thicknesses.

This is the design problem of E. Sandgren (1990), in its usual form. Lengths are in inches. Rounding
the best design for plate of any thickness does not give the best design for stock plate.
"""

import argparse
from typing import Any

import numpy as np
from scipy.optimize import NonlinearConstraint

import bbtemplate as bb
import lipschitz_simplex as ls

STEP = 1 / 16  # plate is stocked in multiples of this
VOLUME = 750 * 12**3  # 750 cubic feet
BOUNDS = [(1, 99), (1, 99), (10, 200), (10, 200)]  # steps of shell and head; radius; length


def dimensions(x: Any) -> tuple[Any, Any, Any, Any]:
    return STEP * x[0], STEP * x[1], x[2], x[3]


def cost(x: Any) -> Any:
    """Of material and forming for the shell and the heads, and of the welds along and around."""
    shell, head, radius, length = dimensions(x)
    plate = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    return plate + shell**2 * (3.1661 * length + 19.84 * radius)


def spare_thickness(x: Any) -> Any:
    """What the shell and the heads have beyond what the pressure needs."""
    shell, head, radius, _ = dimensions(x)
    return [shell - 0.0193 * radius, head - 0.00954 * radius]


def volume(x: Any) -> Any:
    _, _, radius, length = dimensions(x)
    return np.pi * radius**2 * length + 4 / 3 * np.pi * radius**3


def design(stock: bool, **options: Any) -> Any:
    constraints = [
        NonlinearConstraint(spare_thickness, 0, np.inf),
        NonlinearConstraint(volume, VOLUME, np.inf),
    ]
    integrality = [stock, stock, False, False]
    return ls.minimize(cost, BOUNDS, constraints=constraints, integrality=integrality, **options)


def describe(found: Any) -> str:
    if found.x is None:
        return str(found.message)
    sizes = "shell {:.4f}, heads {:.4f}, radius {:.3f}, length {:.3f}".format(*dimensions(found.x))
    return f"cost {found.fun:.3f}, none below {found.bound:.3f}: {sizes}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    bb.add_solver_options(parser, omit=("keep", "within", "checkpoint", "checkpoint_every"))
    options: dict[str, Any] = dict(bb.solver_options(parser.parse_args()))
    for name, stock in ("any plate  ", False), ("stock plate", True):
        found = design(stock, **options)
        if bb.is_main_rank():
            print(name, describe(found))


if __name__ == "__main__":
    main()
