"""Where the nodes of a tree go: the tidy drawing of Reingold and Tilford."""

from collections import defaultdict
from collections.abc import Mapping
from typing import TypeAlias

Outline: TypeAlias = list[tuple[float, float]]
"""The left and right edge of a subtree at each of its levels, relative to its root."""


def columns(parents: Mapping[int, int | None]) -> dict[int, float]:
    """A horizontal place for each node, whose id must be larger than its parent's.

    Siblings keep their order, each parent is centred over its children, and the nodes of a level
    are at least 1 apart.
    """
    ids = sorted(parents)
    children: defaultdict[int | None, list[int]] = defaultdict(list)
    for id in ids:
        children[parents[id]].append(id)

    outlines: dict[int | None, Outline] = {}
    offsets: dict[int, float] = {}
    for node in [*reversed(ids), None]:  # None stands above the roots
        shifts, below = _side_by_side([outlines.pop(child) for child in children[node]])
        middle = shifts[-1] / 2 if shifts else 0.0
        for child, shift in zip(children[node], shifts, strict=True):
            offsets[child] = shift - middle
        outlines[node] = [(0.0, 0.0), *_shifted(below, -middle)]

    places: dict[int, float] = {}
    for id in ids:
        parent = parents[id]
        places[id] = offsets[id] + (0.0 if parent is None else places[parent])
    return places


def _side_by_side(subtrees: list[Outline]) -> tuple[list[float], Outline]:
    """Push each subtree up against those to its left: its shift, and the outline of them all."""
    shifts: list[float] = []
    whole: Outline = []
    for subtree in subtrees:
        levels = list(zip(whole, subtree, strict=False))
        shift = max((right + 1 - left for (_, right), (left, _) in levels), default=0.0)
        both = [(left, right + shift) for (left, _), (_, right) in levels]
        whole = both + whole[len(both) :] + _shifted(subtree[len(both) :], shift)
        shifts.append(shift)
    return shifts, whole


def _shifted(outline: Outline, shift: float) -> Outline:
    return [(left + shift, right + shift) for left, right in outline]
