"""Fit a damped oscillation to noisy measurements, and prove that no other fit is better.

The sum of squares has a local minimum for every few wrong frequencies, so a local solver finds
the right one only if it starts close to it. The measurements are generated.
"""

import argparse
from typing import Any

import numpy as np
from scipy.optimize import least_squares

import bbtemplate as bb
import lipschitz_simplex as ls

RANGES = {"amplitude": (0.5, 5), "decay": (0, 1), "frequency": (1, 12), "phase": (-np.pi, np.pi)}
TRUTH = 2.0, 0.25, 10.4, 0.7


def model(parameters: Any, times: Any) -> Any:
    amplitude, decay, frequency, phase = parameters
    return amplitude * np.exp(-decay * times) * np.sin(frequency * times + phase)


def measure() -> tuple[Any, Any]:
    rng = np.random.default_rng(0)
    times = np.sort(rng.uniform(0, 6, 40))
    return times, model(TRUTH, times) + rng.normal(0, 0.1, len(times))


def residuals(parameters: Any, times: Any, readings: Any) -> Any:
    return model(parameters, times) - readings


def sum_of_squares(parameters: Any, times: Any, readings: Any) -> Any:
    return np.sum(residuals(parameters, times, readings) ** 2)


def describe(parameters: Any) -> str:
    return ", ".join(f"{name} {x:.3f}" for name, x in zip(RANGES, parameters, strict=True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    bb.add_solver_options(parser, omit=("keep", "within"))
    options: dict[str, Any] = dict(bb.solver_options(parser.parse_args()))
    data, bounds = measure(), np.array(list(RANGES.values()))

    local = least_squares(residuals, bounds.mean(axis=1), bounds=bounds.T, args=data)
    best = ls.minimize(sum_of_squares, bounds, args=data, x0=local.x, **options)
    if bb.is_main_rank():
        print(f"local fit   {2 * local.cost:9.6f}  {describe(local.x)}")
        if best.x is not None:
            print(f"global fit  {best.fun:9.6f}  {describe(best.x)}")
        print(f"lower bound {best.bound:9.6f}  {best.message}")


if __name__ == "__main__":
    main()
