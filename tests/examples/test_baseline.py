"""The simplicial method makes the same trees as the plain version that it is timed against."""

import attrs
import baseline
import numpy as np
import pytest
from simplicial_baseline import constants_of

import bbtemplate as bb
import lipschitz_simplex as ls


class WithTheBaselinesTies(ls.SimplicialProblem):
    def roots(self):
        self.offer(0.0, np.ones(self.n))
        return super().roots()

    def choose_edge(self, vertices, values):
        edges = [(i, j) for i in range(len(vertices)) for j in range(i)]
        return max(edges, key=lambda edge: np.sum((vertices[edge[0]] - vertices[edge[1]]) ** 2))


@pytest.mark.parametrize(("n", "atol"), [(2, 100.0), (3, 14_000.0), (4, 120_000.0), (5, 600_000.0)])
def test_the_aggregate_bound_gives_the_baselines_tree(n, atol):
    constants = constants_of(n)
    problem = WithTheBaselinesTies(
        baseline.rosenbrock, [(-n, n)] * n, lipschitz=constants, sense="max", rule="aggregate"
    )
    problem.n = n
    expected = baseline.bisections(
        baseline.triangulate(-n, n, n), *map(float, attrs.astuple(constants)), atol
    )
    assert bb.solve(problem, abs_gap=atol).stats.branched == expected > 500
