"""The content of a checkpoint."""

import math
from typing import Any

import attrs

from bbtemplate._result import Stats
from bbtemplate._search.block import Parcel
from bbtemplate._search.incumbents import Found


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
