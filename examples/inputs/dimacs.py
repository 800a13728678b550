"""Graphs in the DIMACS text format: `p edge vertices edges`, then a line `e u v` for each edge."""

import random
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path

import attrs

from inputs.lines import InputError, Lines, quote

MOST_VERTICES = 100_000


@attrs.frozen
class Instance:
    vertices: int
    edges: frozenset[tuple[int, int]]  # (u, v) with u < v; vertices count from 1, as in the file

    def evaluate(self, clique: Sequence[int]) -> int | None:
        """The number of vertices, or None unless they are distinct and all adjacent."""
        exist = all(1 <= vertex <= self.vertices for vertex in clique)
        adjacent = self.edges.issuperset(combinations(sorted(clique), 2))
        return len(clique) if exist and adjacent else None


def generate(vertices: int = 100, density: float = 0.8, seed: int = 0) -> Instance:
    rng, pairs = random.Random(seed), combinations(range(1, vertices + 1), 2)
    return Instance(vertices, frozenset(pair for pair in pairs if rng.random() < density))


def read(path: Path) -> Instance:
    """Loops and the weights of vertices are ignored. An edge may be listed in both directions."""
    if path.suffix == ".b":
        raise InputError(f"{path} is in the binary DIMACS format; convert it to text first")
    lines = Lines(path, comment=r"\s*[c#%]")
    header = lines.take("the line `p edge vertices edges`")
    if len(header) != 4 or header[0] != "p" or header[1] not in ("edge", "edges", "col", "clq"):
        raise lines.error(f"expected `p edge vertices edges`, found {quote(header)}")
    vertices, declared = lines.integer(header[2], most=MOST_VERTICES), lines.integer(header[3])
    header_line, listed = lines.line_number, []
    for words in lines:
        if words[0] == "e" and len(words) == 3:
            u, v = sorted(lines.integer(word, least=1, most=vertices) for word in words[1:])
            listed.append((u, v))
        elif words[0] not in ("n", "d", "v", "x"):  # the format's lines about vertices and geometry
            raise lines.error(f"expected an edge such as `e 1 2`, found {quote(words)}")
    distinct = set(listed)
    if declared not in (len(listed), len(distinct), 2 * len(distinct)):  # published files differ
        raise lines.error(f"{declared} edges are declared, and {len(listed)} listed", header_line)
    return Instance(vertices, frozenset((u, v) for u, v in distinct if u != v))
