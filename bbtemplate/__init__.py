"""Branch and bound as a template: you write the rules of the problem, and `solve` does the rest.

`help(Problem)` shows the rules, and `_loop.py` is the loop that calls them.
"""

import importlib as _importlib
import typing as _typing

from bbtemplate._decorators import per_process, per_task
from bbtemplate._errors import (
    CheckpointError,
    CheckpointWarning,
    OptionError,
    ParallelError,
    RuleError,
    RuleWarning,
)
from bbtemplate._memory_checkpoint import MemoryCheckpoint
from bbtemplate._problem import BatchProblem, Problem
from bbtemplate._queue import Node, Queue
from bbtemplate._result import Progress, RankStats, Result, Stats, Status

__version__ = "0.2.0"

# The search and the tools around it load on first use: to define a problem, or to print --help,
# takes neither.
_ON_USE = {
    "CheckError": "._check",
    "CheckReport": "._check",
    "Event": "._steps",
    "Finding": "._check",
    "Fingerprint": "._fingerprint",
    "History": "._pictures.history",
    "Options": "._options",
    "SimulatedCluster": "._cluster",
    "Steps": "._steps",
    "TreePicture": "._pictures.tree",
    "add_solver_options": "._arguments",
    "check_problem": "._check",
    "draw_tree": "._pictures.tree",
    "is_main_rank": "._transport.launcher",
    "solve": "._solve",
    "solver_options": "._arguments",
    "steps": "._steps",
    "task_label": "._pictures.labels",
}

if _typing.TYPE_CHECKING:
    from bbtemplate._arguments import add_solver_options, solver_options
    from bbtemplate._check import CheckError, CheckReport, Finding, check_problem
    from bbtemplate._cluster import SimulatedCluster
    from bbtemplate._fingerprint import Fingerprint
    from bbtemplate._options import Options
    from bbtemplate._pictures.history import History
    from bbtemplate._pictures.labels import task_label
    from bbtemplate._pictures.tree import TreePicture, draw_tree
    from bbtemplate._solve import solve
    from bbtemplate._steps import Event, Steps, steps
    from bbtemplate._transport.launcher import is_main_rank
else:

    def __getattr__(name: str) -> object:
        if name not in _ON_USE:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = getattr(_importlib.import_module(_ON_USE[name], __name__), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *_ON_USE})


__all__ = [
    "BatchProblem",
    "CheckError",
    "CheckReport",
    "CheckpointError",
    "CheckpointWarning",
    "Event",
    "Finding",
    "Fingerprint",
    "History",
    "MemoryCheckpoint",
    "Node",
    "OptionError",
    "Options",
    "ParallelError",
    "Problem",
    "Progress",
    "Queue",
    "RankStats",
    "Result",
    "RuleError",
    "RuleWarning",
    "SimulatedCluster",
    "Stats",
    "Status",
    "Steps",
    "TreePicture",
    "add_solver_options",
    "check_problem",
    "draw_tree",
    "is_main_rank",
    "per_process",
    "per_task",
    "solve",
    "solver_options",
    "steps",
    "task_label",
]
