"""Branch and bound as a template: you write the rules of the problem, and `solve` does the rest.

`help(Problem)` shows the rules, and `_loop.py` is the loop that calls them.
"""

import importlib as _importlib
import typing as _typing

from bbtemplate import _stored  # noqa: F401
from bbtemplate._errors import (
    CheckpointError,
    CheckpointWarning,
    OptionError,
    ParallelError,
    RuleError,
    RuleWarning,
)
from bbtemplate._problem import BatchProblem, Problem
from bbtemplate._queue import Node, Queue
from bbtemplate._result import Progress, RankStats, Result, Stats, Status
from bbtemplate._rules.decorators import per_process, per_task

__version__ = "0.3.0"

# The search and the tools around it load on first use: to define a problem, or to print --help,
# takes neither.
_ON_USE = {
    "CheckError": "._inspect.check",
    "CheckReport": "._inspect.check",
    "Event": "._inspect.events",
    "Finding": "._inspect.check",
    "Fingerprint": "._rules.fingerprint",
    "History": "._inspect.pictures.history",
    "MemoryCheckpoint": "._options",
    "Options": "._options",
    "SimulatedCluster": "._transport.simulated",
    "Steps": "._inspect.events",
    "TreePicture": "._inspect.pictures.tree",
    "add_solver_options": "._job.flags",
    "available_cores": "._transport.cores",
    "check_problem": "._inspect.check",
    "draw_tree": "._inspect.pictures.tree",
    "is_main_rank": "._transport.launcher",
    "solve": "._solve",
    "solver_options": "._job.flags",
    "steps": "._inspect.events",
    "task_label": "._inspect.pictures.labels",
}

if _typing.TYPE_CHECKING:
    from bbtemplate._inspect.check import CheckError, CheckReport, Finding, check_problem
    from bbtemplate._inspect.events import Event, Steps, steps
    from bbtemplate._inspect.pictures.history import History
    from bbtemplate._inspect.pictures.labels import task_label
    from bbtemplate._inspect.pictures.tree import TreePicture, draw_tree
    from bbtemplate._job.flags import add_solver_options, solver_options
    from bbtemplate._options import MemoryCheckpoint, Options
    from bbtemplate._rules.fingerprint import Fingerprint
    from bbtemplate._solve import solve
    from bbtemplate._transport.cores import available_cores
    from bbtemplate._transport.launcher import is_main_rank
    from bbtemplate._transport.simulated import SimulatedCluster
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
    "available_cores",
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
