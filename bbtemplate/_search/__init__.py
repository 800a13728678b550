"""The search of one process, in two granularities behind one interface."""

from typing import Any

from .._problem import AnyProblem, BatchProblem
from .base import Search, Watch
from .batch import BatchSearch
from .block import Block, Parcel, compact, deal
from .ledger import NODES, Ledger
from .single import SingleSearch

__all__ = [
    "NODES",
    "Block",
    "Ledger",
    "Parcel",
    "Search",
    "Watch",
    "compact",
    "deal",
    "search_class",
]


def search_class(problem: AnyProblem[Any]) -> type[Search]:
    """The search that runs this kind of problem."""
    return BatchSearch if isinstance(problem, BatchProblem) else SingleSearch
