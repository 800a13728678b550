"""Doing long work in stretches, so that a time limit or Ctrl-C can come between two of them."""

from collections.abc import Iterator
from typing import TypeAlias

import bbtemplate as bb
from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._request.objective import CALLS

Account: TypeAlias = bb.BatchProblem[Floats]
"""The problem whose limits apply, and to which calls are charged."""


def stretches(count: int, size: int, account: Account) -> Iterator[slice]:
    """Slices of at most `size` that cover range(count), unless the search must stop first."""
    for first in range(0, count, size):
        if first:
            account.spend(CALLS, 0)  # costs nothing, but leaves the rule if the search must stop
        yield slice(first, first + size)
