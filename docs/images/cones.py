"""Draws cones.png: the bound of an interval, of its two halves, and the bisection of a triangle."""

import itertools
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import lipschitz_simplex as ls

CONSTANT, BLUE, RED = 3.0, "tab:blue", "tab:red"


def f(x):
    return 0.45 * np.sin(5 * x + 0.4) + 0.6 * x


def draw_cones(axes, vertices, title):
    x = np.linspace(0, 1, 1001)
    cones = [f(vertex) + CONSTANT * abs(x - vertex) for vertex in vertices]
    for number, cone in enumerate(cones):
        axes.plot(x, cone, "--", c=BLUE, lw=1, label=None if number else "cone f(v) + L |x - v|")
    axes.fill_between(x, -1, np.min(cones, axis=0), color=BLUE, alpha=0.12)
    axes.plot(x, f(x), "k", label="f, known only at the vertices")
    axes.plot(vertices, f(np.array(vertices)), "ko", clip_on=False)
    for ends in map(np.array, itertools.pairwise(vertices)):
        bound = ls.simplex_bound(ends[:, np.newaxis], f(ends), CONSTANT)
        axes.hlines(bound, *ends, color=RED, label=None if ends[0] else "upper bound")
        axes.text(ends[0] + 0.01, bound + 0.05, f"{bound:.2f}", color=RED)
    axes.set(title=title, xlabel="x", xlim=(0, 1), ylim=(-0.1, 2.6))


def draw_bisection(axes):
    a, b, c, middle = (0, 0), (1, 0.15), (0.3, 0.6), (0.5, 0.075)
    axes.fill(*zip(a, middle, c, strict=True), fc=BLUE, ec="k", alpha=0.3)
    axes.fill(*zip(middle, b, c, strict=True), fc="tab:orange", ec="k", alpha=0.3)
    axes.plot(*zip(a, b, strict=True), "k", lw=3)
    axes.plot(*zip(a, b, c, strict=True), "ko")
    axes.plot(*middle, "o", c=RED, ms=9)
    axes.text(0.5, -0.02, "midpoint of the longest edge:\none new value", ha="center", va="top")
    axes.set(title="Bisection in two variables", aspect="equal", ylim=(-0.25, 0.75))
    axes.axis("off")


figure, (whole, halves, triangle) = plt.subplots(1, 3, figsize=(12, 4), layout="constrained")
draw_cones(whole, [0, 1], "One variable: f is under both cones")
draw_cones(halves, [0, 0.5, 1], "A bisection tightens the bound")
draw_bisection(triangle)
halves.legend(loc="upper center", framealpha=1)
figure.savefig(Path(__file__).with_suffix(".png"), dpi=90)
