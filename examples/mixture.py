"""Will a mixture of three liquids separate? The test needs a global minimum over a simplex.

A mixture is stable if no trial composition lies below the tangent plane to the Gibbs energy at the
feed. The feed itself is always a stationary point at distance 0, so a local solver can wrongly
report a stable mixture. The energy follows the NRTL model, with made-up parameters.
"""

import argparse
from typing import Any

import numpy as np
from scipy.special import xlogy

import bbtemplate as bb
import lipschitz_simplex as ls

LIQUIDS = "oil", "water", "alcohol"
INTERACTION = np.array([[0.0, 2.6, 0.9], [3.1, 0.0, 1.1], [0.3, -0.2, 0.0]])
AFFINITY = np.exp(-0.25 * INTERACTION)
FEEDS = (0.05, 0.80, 0.15), (0.10, 0.20, 0.70)
ACCURACY = 1e-6


def excess_energies(x: Any) -> Any:
    """The mean interaction of each liquid with those around it."""
    return (x @ (INTERACTION * AFFINITY)) / (x @ AFFINITY)


def gibbs_energy(x: Any) -> Any:
    """Of mixing, in units of RT. `xlogy` is 0 where a liquid is absent, and `x * log(x)` is not."""
    return np.sum(xlogy(x, x)) + x @ excess_energies(x)


def chemical_potentials(x: Any) -> Any:
    """The tangent plane at x has these heights above the pure liquids."""
    excess = excess_energies(x)
    return np.log(x) + excess + (AFFINITY * (INTERACTION - excess)) @ (x / (x @ AFFINITY))


def distance_above_tangent(x: Any, potentials: Any) -> Any:
    return gibbs_energy(x) - x @ potentials


def describe(x: Any) -> str:
    return ", ".join(f"{share:.1%} {liquid}" for liquid, share in zip(LIQUIDS, x, strict=True))


def verdict(found: Any) -> str:
    if found.x is not None and found.fun < -ACCURACY:
        return f"separates: the distance is {found.fun:.4f} at {describe(found.x)}"
    if found.success:
        return f"is stable: no distance is below {found.bound:.1e}"
    return f"is undecided. {found.message}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    bb.add_solver_options(
        parser, omit=("abs_gap", "rel_gap", "keep", "within", "checkpoint", "checkpoint_every")
    )
    options: dict[str, Any] = dict(bb.solver_options(parser.parse_args()))
    compositions = ls.Simplex.standard(len(LIQUIDS))
    for feed in FEEDS:
        potentials = chemical_potentials(np.array(feed))
        found = ls.minimize(
            distance_above_tangent, compositions, (potentials,), atol=ACCURACY, **options
        )
        if bb.is_main_rank():
            print(describe(feed), verdict(found))


if __name__ == "__main__":
    main()
