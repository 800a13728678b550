"""The solver's checkpoints of format 1. Each stopped at 100 tasks, and is never written again."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import lipschitz_simplex as ls

RELEASED = Path(__file__).parent / "checkpoints"
SQUARE, TRIANGLE = [(-1, 1)] * 2, ls.Simplex([(-1, -1), (2, -1), (-1, 2)])
SEARCHES = {
    "v1-simplicial-box": {"bounds": SQUARE, "lipschitz": 45, "atol": 0.5},
    "v1-simplicial-simplex": {"bounds": TRIANGLE, "lipschitz": 45, "atol": 0.5},
    "v1-derived-box": {"bounds": SQUARE},
    "v1-derived-simplex": {"bounds": TRIANGLE},
}


def ring(x):
    """At least -1/4, which it is on a circle. It is written in several ways that are rewritten."""
    squared = x[0] * x[0] + x[1] ** 2
    return squared**2 - np.sqrt(squared) * np.linalg.norm(x) / 2 - 0.5 * squared


@pytest.mark.parametrize("name", SEARCHES)
def test_a_released_checkpoint_resumes_where_it_stopped(name, tmp_path):
    path = shutil.copy(RELEASED / f"{name}.ckpt", tmp_path)
    result = ls.minimize(ring, **SEARCHES[name], checkpoint=path)
    assert result.success
    assert result.stats.nodes - result.stats.ranks[0].nodes == 100
    assert result.bound <= -0.25 <= result.fun + 1e-15
