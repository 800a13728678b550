"""Algorithm 1 of Paulavičius, Žilinskas and Grothey, as a plain `Problem`: one simplex at a time.

`lipschitz_simplex.SimplicialProblem` has the same rules, compiled, and branches the same simplices.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence

import bbtemplate as bb
import lipschitz_simplex as ls

Point = tuple[float, ...]
Simplex = tuple[tuple[Point, float], ...]  # each vertex, with the function's value there


class Textbook(bb.Problem[Simplex, Point]):
    """The maximum over a box of a function that has a Lipschitz constant."""

    sense = "max"

    def __init__(
        self, f: Callable[[Point], float], box: Sequence[tuple[float, float]], lipschitz: float
    ) -> None:
        self.f, self.box, self.lipschitz = f, box, lipschitz

    def roots(self) -> Iterator[Simplex]:
        """Line 1: for each order of the variables, walk from the lowest corner to the highest."""
        for order in itertools.permutations(range(len(self.box))):
            corner = [low for low, _ in self.box]
            walk = [tuple(corner)]
            for k in order:
                corner[k] = self.box[k][1]
                walk.append(tuple(corner))
            yield tuple((vertex, self.f(vertex)) for vertex in walk)

    def candidate(self, simplex: Simplex) -> tuple[float, Point]:
        """Lines 6 and 7: the best vertex."""
        return max((value, vertex) for vertex, value in simplex)

    def bound(self, simplex: Simplex) -> float:
        """Line 8: the aggregate bound, equation (11). The template prunes by it in line 9."""
        vertices, values = zip(*simplex, strict=True)
        return ls.simplex_bound(vertices, values, self.lipschitz, "aggregate")

    def branch(self, simplex: Simplex) -> Iterator[Simplex]:
        """Line 10: the midpoint of the longest edge takes the place of one end, or of the other."""
        edges = itertools.combinations(range(len(simplex)), 2)
        i, j = max(edges, key=lambda edge: math.dist(simplex[edge[0]][0], simplex[edge[1]][0]))
        midpoint = tuple((a + b) / 2 for a, b in zip(simplex[i][0], simplex[j][0], strict=True))
        new = midpoint, self.f(midpoint)
        for end in i, j:
            yield *simplex[:end], new, *simplex[end + 1 :]


def waves(x: Point) -> float:
    return math.sin(2 * x[0] + 1) + 2 * math.sin(3 * x[1] + 2)


if __name__ == "__main__":
    result = bb.solve(Textbook(waves, [(0, 1), (0, 1)], lipschitz=6.4), abs_gap=0.01)
    if bb.is_main_rank():
        print(f"{result.value:.4f} <= maximum <= {result.bound:.4f}, at {result.solution}")
