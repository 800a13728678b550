"""Fits and functions that are too hard to prove in a few seconds. The data are made up."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

Bounds = list[tuple[float, float]]
RANDOM = np.random.default_rng(1)


class Hard(NamedTuple):
    func: Callable[[Any], Any]
    bounds: Bounds


def fit(
    model: Callable[[Any, Any], Any],
    times: Any,
    truth: list[float],
    noise: float,
    bounds: Bounds,
    loss: Callable[[Any], Any] = np.square,
) -> Hard:
    data = model(truth, times) + RANDOM.normal(0, noise, len(times))
    return Hard(lambda p: np.sum(loss(model(p, times) - data)), bounds)


def parts(p: Any, size: int) -> list[Any]:
    return [p[i : i + size] for i in range(0, len(p), size)]


def tones(p: Any, t: Any) -> Any:
    return sum(height * np.cos(rate * t + phase) for height, rate, phase in parts(p, 3))


def ringing(p: Any, t: Any) -> Any:
    return sum(a * np.exp(-k * t) * np.sin(w * t + phase) for a, k, w, phase in parts(p, 4))


def decays(p: Any, t: Any) -> Any:
    return sum(height * np.exp(-rate * t) for height, rate in parts(p, 2))


def gaussians(p: Any, t: Any) -> Any:
    return sum(
        height * np.exp(-(((t - place) / width) ** 2)) for height, place, width in parts(p, 3)
    )


def lorentzians(p: Any, t: Any) -> Any:
    return sum(height / (1 + ((t - place) / width) ** 2) for height, place, width in parts(p, 3))


def chirp(p: Any, t: Any) -> Any:
    return p[0] * np.sin(p[1] * t + p[2] * t**2 + p[3]) + p[4]


def modulated(p: Any, t: Any) -> Any:
    return p[0] * np.sin(p[1] * t + p[2] * np.sin(p[3] * t + p[4] * np.sin(p[5] * t)))


SAMPLE = RANDOM.normal([-2, 0.5, 4], [0.4, 1.0, 0.2], (100, 3)).ravel()
ROTATION, SHIFT = np.linalg.qr(RANDOM.normal(size=(10, 10)))[0], RANDOM.uniform(-2, 2, 10)


def mixture(p: Any) -> Any:
    """The negative log-likelihood of three normal distributions, up to a constant."""
    densities = sum(w / s * np.exp(-(((SAMPLE - m) / s) ** 2) / 2) for w, m, s in parts(p, 3))
    return -np.sum(np.log(densities / np.sum(p[::3]) + 1e-300))


def rotated_rastrigin(x: Any) -> Any:
    z = ROTATION @ (x - SHIFT)
    return np.sum(z**2 + 10 - 10 * np.cos(2 * np.pi * z))


def rana(x: Any) -> Any:
    a, b = x[:-1], x[1:] + 1
    first, second = np.sqrt(abs(b - a)), np.sqrt(abs(b + a))
    return np.sum(a * np.sin(first) * np.cos(second) + b * np.cos(first) * np.sin(second))


def lennard_jones(x: Any) -> Any:
    atoms, (first, second) = x.reshape(-1, 3), np.triu_indices(len(x) // 3, 1)
    attraction = np.sum((atoms[first] - atoms[second]) ** 2, axis=1) ** -3
    return np.sum(attraction**2 - 2 * attraction)


TONE, PEAK = [(0, 3), (0, 8), (0, 6.3)], [(0, 5), (0, 100), (0.2, 10)]
PROBLEMS = {
    "two tones": fit(tones, np.linspace(0, 60, 600), [1, 1.9, 2, 0.6, 5.2, 4], 0.2, [*TONE] * 2),
    "three tones, uneven times": fit(
        tones, RANDOM.uniform(0, 40, 150), [1, 0.7, 2, 0.8, 3.1, 4, 0.5, 6.6, 1], 0.2, [*TONE] * 3
    ),
    "two tones, absolute errors": fit(
        tones, np.linspace(0, 30, 200), [1, 2.9, 2, 0.6, 4.2, 4], 0.2, [*TONE] * 2, np.abs
    ),
    "two damped oscillations": fit(
        ringing,
        np.linspace(0, 10, 400),
        [2, 0.3, 7, 1, 1, 0.1, 16, 4],
        0.05,
        [(0, 5), (0, 2), (0, 30), (0, 6.3)] * 2,
    ),
    "three decays": fit(
        decays, np.geomspace(0.01, 50, 80), [3, 8, 1, 0.9, 0.5, 0.05], 0.01, [(0, 10), (0, 100)] * 3
    ),
    "four Gaussian peaks": fit(
        gaussians,
        np.linspace(0, 100, 500),
        [3, 20, 1, 2, 24, 3, 1, 61, 0.8, 1.5, 85, 5],
        0.05,
        [*PEAK] * 4,
    ),
    "three Lorentzian peaks": fit(
        lorentzians, np.linspace(0, 100, 5000), [3, 31, 1, 1, 35, 2, 2, 77, 0.4], 0.1, [*PEAK] * 3
    ),
    "chirp": fit(
        chirp,
        np.linspace(0, 20, 300),
        [1, 3.3, 0.37, 2, 0.5],
        0.3,
        [(0, 3), (0, 10), (0, 1), (0, 6.3), (-2, 2)],
    ),
    "frequency modulation": fit(
        modulated,
        np.linspace(0, 2 * np.pi, 101),
        [1, 5, -1.5, 4.8, 2, 4.9],
        0.02,
        [(-6.4, 6.35)] * 6,
    ),
    "normal mixture": Hard(mixture, [(0.05, 1), (-6, 6), (0.1, 5)] * 3),
    "rotated Rastrigin": Hard(rotated_rastrigin, [(-5.12, 5.12)] * 10),
    "Rana": Hard(rana, [(-512, 512)] * 10),
    "Lennard-Jones, 8 atoms": Hard(lennard_jones, [(-2, 2)] * 24),
}
