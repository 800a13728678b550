"""Branch and bound as a template: you write the rules of the problem, and `solve` does the rest."""

from ._arguments import add_solver_options, solver_options
from ._cluster import SimulatedCluster
from ._errors import CheckpointError, CheckpointWarning, OptionError, ParallelError, RuleError
from ._options import Options
from ._problem import BatchProblem, Problem
from ._queue import Node, Queue
from ._result import Progress, RankStats, Result, Stats, Status
from ._solve import solve
from ._steps import Event, Steps, steps
from ._transport.launcher import is_main_rank

__all__ = [
    "BatchProblem",
    "CheckpointError",
    "CheckpointWarning",
    "Event",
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
    "SimulatedCluster",
    "Stats",
    "Status",
    "Steps",
    "add_solver_options",
    "is_main_rank",
    "solve",
    "solver_options",
    "steps",
]
