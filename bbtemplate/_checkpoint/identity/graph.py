"""The digest of a value whose parts may be shared, nested to any depth, or refer to each other."""

from collections.abc import Callable, Sequence

import attrs

from bbtemplate._checkpoint.identity.bytecode import hashed

_MOST_ROUNDS = 30  # how many references away each part of a cycle may look


@attrs.define(eq=False)
class Compound:
    """A value that is made of other values."""

    label: str
    parts: Sequence[object]
    ordered: bool = True


Split = Callable[[object], str | Compound]
"""Gives the text of a value without parts, or else its parts."""


@attrs.define(eq=False)
class _Vertex:
    value: object  # holding it keeps its id from being reused
    compound: Compound
    parts: list["str | _Vertex"] = attrs.Factory(list)
    text: str = ""
    is_final: bool = False

    def digest(self) -> str:
        texts = [part if isinstance(part, str) else part.text for part in self.parts]
        return hashed(
            repr((self.compound.label, texts if self.compound.ordered else sorted(texts)))
        )


def digest(value: object, split: Split) -> str:
    """Equal for equal content, whatever the addresses and the order within sets."""
    top = _Vertex(None, Compound("", [value]))
    cyclic = _explore(top, split)
    if not cyclic:
        return top.text
    # Parts of a cycle have no first member. Each starts from its label, and takes in the digests
    # of its own parts again and again. This is colour refinement, after Weisfeiler and Leman.
    colours: set[str] = set()
    for _ in range(_MOST_ROUNDS):
        for vertex, text in [(vertex, vertex.digest()) for vertex in cyclic]:
            vertex.text = text
        before, colours = colours, {vertex.text for vertex in cyclic}
        if len(colours) == len(before):  # no further round would tell more parts apart
            break
    return hashed(repr((top.text, sorted(colours))))


def _explore(top: _Vertex, split: Split) -> list[_Vertex]:
    """Digest depth first, without recursion. Returns what lies on a cycle or leads to one."""
    seen: dict[int, _Vertex] = {}
    cyclic: list[_Vertex] = []
    path = [(top, iter(top.compound.parts))]
    while path:
        vertex, remaining = path[-1]
        for value in remaining:
            if id(value) in seen:
                vertex.parts.append(seen[id(value)])
            elif isinstance(found := split(value), str):
                vertex.parts.append(found)
            else:
                seen[id(value)] = part = _Vertex(value, found)
                vertex.parts.append(part)
                path.append((part, iter(found.parts)))
                break
        else:
            path.pop()
            if all(isinstance(part, str) or part.is_final for part in vertex.parts):
                vertex.text, vertex.is_final = vertex.digest(), True
            else:
                cyclic.append(vertex)
    return cyclic
