"""What a checkpoint holds, and under which of the keys that docs/formats.md lists."""

import math
from itertools import zip_longest
from typing import Any

import attrs
import numpy as np

from bbtemplate._checkpoint.container import Document, Pickled
from bbtemplate._result import Stats
from bbtemplate._search.block import Block, Parcel
from bbtemplate._search.incumbents import Found

_HEADER = (
    "problem",
    "fingerprints",
    "identity",
    "probes",
    "self_contained",
    "unconfirmed",
    "samples",
)
_STATS = "nodes", "branched", "peak_pool", "seconds", "counts"


@attrs.frozen(kw_only=True, eq=False)
class Saved:
    """All that a later run needs, on any number of ranks. Bounds are costs."""

    tasks: Parcel
    """Every open or indivisible task."""
    found: list[Found]
    dropped: float
    """The lowest bound of the tasks dropped for not beating the cutoff."""
    bound: float
    """What has been proved of the whole problem."""
    capacity: float
    """How many solutions the run was keeping."""
    within: float
    """How far from the best it was keeping them."""
    finished: bool = False
    """Whether the search had come to its end."""
    stats: Stats
    memos: dict[str, dict[Any, Any]] = attrs.Factory(dict)

    @property
    def from_roots(self) -> bool:
        """Whether it holds no tasks to go on from, so that the search must start from the roots."""
        return not self.tasks and self.dropped == -math.inf


def header_in(document: Document) -> dict[str, Any]:
    """What the file says of its problem. Nothing is unpickled for it."""
    header = {key: value for key in _HEADER if (value := document.get(key, None)) is not None}
    return header | {"version": document.version}


def document_of(saved: Saved) -> dict[str, Any]:
    def columns(block: Block) -> list[object]:
        in_arrays = isinstance(block.tasks, np.ndarray)
        return [column if in_arrays else Pickled(column) for column in block.columns[:3]]

    return {
        "bound": saved.bound,
        "dropped": saved.dropped,
        "capacity": saved.capacity,
        "within": saved.within,
        "finished": saved.finished,
        "stats": {name: getattr(saved.stats, name) for name in _STATS},
        "solutions": [[f.cost, f.solution, f.seconds, f.node, f.path] for f in saved.found],
        "memos": Pickled(saved.memos) if saved.memos else {},
        "blocks": [[block.bounded, *columns(block)] for block in saved.tasks],
        "beams": [block.beam for block in saved.tasks],
    }


def saved_in(document: Document) -> Saved:
    blocks = zip_longest(document["blocks"], document.get("beams", ()))
    return Saved(
        tasks=[
            Block(tasks, bounds, depths, depths, bounded, beam)  # the taker gives new ids
            for (bounded, tasks, bounds, depths), beam in blocks
        ],
        found=[Found(*fields) for fields in document["solutions"]],
        dropped=document["dropped"],
        bound=document["bound"],
        capacity=document["capacity"],
        within=document["within"],
        finished=document.get("finished", False),
        stats=Stats(**document["stats"]),
        memos=document.get("memos", {}),
    )
