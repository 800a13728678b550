"""The search of one process, in two granularities behind one interface."""

from typing import Any

from bbtemplate._problem import AnyProblem, BatchProblem
from bbtemplate._search.base import Search
from bbtemplate._search.batch.search import BatchSearch
from bbtemplate._search.block import Block, Parcel, compact, deal
from bbtemplate._search.ledger import NODES, Ledger
from bbtemplate._search.single.search import SingleSearch
from bbtemplate._search.watch import Watch

__all__ = [
    "NODES",
    "Block",
    "Ledger",
    "Parcel",
    "Search",
    "SingleSearch",
    "Watch",
    "compact",
    "deal",
    "search_class",
]


def search_class(problem: AnyProblem[Any]) -> type[Search]:
    """The search that runs this kind of problem."""
    return BatchSearch if isinstance(problem, BatchProblem) else SingleSearch
