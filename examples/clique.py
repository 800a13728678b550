"""The largest clique of a graph, by the colouring bound of Tomita and Seki, with compiled rules.

Usage: python examples/clique.py [FILE] [--json] [solver options]
"""

import sys
from collections.abc import Iterator
from typing import NamedTuple

import command
from inputs import dimacs

import bbtemplate as bb

Vertices = tuple[int, ...]


class Task(NamedTuple):
    """The cliques that hold all of `chosen`, and any of `free`. A set is the bits of an integer."""

    chosen: int
    free: int
    most: int  # none of these cliques is larger


class Clique(bb.Problem[Task, Vertices]):
    """Choose the most vertices that are all adjacent. The solution lists them, counting from 1."""

    sense = "max"

    def __init__(self, graph: dimacs.Instance) -> None:
        degrees = dict.fromkeys(range(1, graph.vertices + 1), 0)
        for u, v in graph.edges:
            degrees[u] += 1
            degrees[v] += 1
        # The highest bit is coloured first, and that works best for the highest degree.
        self.names = sorted(degrees, key=lambda name: degrees[name])
        bit = {name: place for place, name in enumerate(self.names)}
        self.neighbours = [0] * graph.vertices
        for u, v in graph.edges:
            self.neighbours[bit[u]] |= 1 << bit[v]
            self.neighbours[bit[v]] |= 1 << bit[u]
        self.everything = (1 << graph.vertices) - 1

    def roots(self) -> Iterator[Task]:
        yield Task(0, self.everything, len(self.names))

    def bound(self, task: Task) -> int:
        return task.most

    def branch(self, task: Task) -> Iterator[Task]:
        """Choose each vertex in turn, the last colour first, and leave it out from then on."""
        size, free = task.chosen.bit_count(), task.free
        for vertex, colour in reversed(self.colouring(free, skipped=self.incumbent - size)):
            yield Task(task.chosen | 1 << vertex, free & self.neighbours[vertex], size + colour)
            free ^= 1 << vertex

    def candidate(self, task: Task) -> tuple[int, Vertices]:
        return task.chosen.bit_count(), self.named(task.chosen)

    def colouring(self, vertices: int, skipped: float) -> list[tuple[int, int]]:
        """Give adjacent vertices different colours. A clique has at most one vertex of each.

        Lists (vertex, colour), but for the first `skipped` colours: those alone are too few.
        """
        coloured, colour = [], 0
        while vertices:
            colour, allowed = colour + 1, vertices
            is_listed = colour > skipped
            while allowed:
                vertex = allowed.bit_length() - 1
                vertices ^= 1 << vertex
                allowed &= vertices & ~self.neighbours[vertex]
                if is_listed:
                    coloured.append((vertex, colour))
        return coloured

    def named(self, vertices: int) -> Vertices:
        return tuple(sorted(name for bit, name in enumerate(self.names) if vertices >> bit & 1))


def defaults(graph: dimacs.Instance) -> bb.Options:
    """Compiled integers have up to 4,094 bits. Python's have no limit."""
    return {"compile": graph.vertices <= 4094}


if __name__ == "__main__":
    sys.exit(command.run(Clique, dimacs.read, dimacs.generate, defaults=defaults))
