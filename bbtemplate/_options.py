"""The options of `solve`: their names, their defaults and their checks."""

import math
import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Protocol, TypeAlias, TypedDict

import attrs

from bbtemplate._errors import OptionError, RuleError, brief
from bbtemplate._problem import AnyProblem, BatchProblem, Problem, overrides
from bbtemplate._queue import Queue
from bbtemplate._result import Progress
from bbtemplate._rules.tracked import shares_results
from bbtemplate._transport.cores import available_cores
from bbtemplate._values.fields import (
    between,
    count_field,
    flag_field,
    must_be,
    number_field,
    refuse,
    suggest,
    whole,
)

SELECTIONS = "auto", "best", "depth", "breadth", "priority", "beam"
BALANCINGS = "auto", "steal", "calls", "static", "static-shared"
RESUMES = "checked", "anyway"

Selection: TypeAlias = str | Queue[Any] | Callable[[], Queue[Any]]
Callback: TypeAlias = Callable[[Progress[Any]], object]
Workers: TypeAlias = "int | _Submits | Callable[..., Iterable[Any]]"


class _Submits(Protocol):
    """An executor, or a Dask `Client`."""

    def submit(self, function: Callable[..., Any], /, *args: Any, **keywords: Any) -> Any: ...


class MemoryCheckpoint:
    """Pass one as `checkpoint=` to go on with a stopped search later in the same program.

    It is filled whenever a run ends with a result. A changed problem is refused, as it is by a
    file. In a sequential run the tasks need not pickle. In a parallel run rank 0 holds them all.
    A copy or a pickle of it is empty: to keep a search for another process, use a file.

    >>> import bbtemplate as bb
    >>> class Largest(bb.Problem):
    ...     sense = "max"
    ...     def roots(self): return range(5)
    ...     def bound(self, task): return 10
    ...     def branch(self, task): return []
    ...     def candidate(self, task): return task, task
    >>> memory = bb.MemoryCheckpoint()
    >>> bb.solve(Largest(), checkpoint=memory, node_limit=2).stats.nodes
    2
    >>> result = bb.solve(Largest(), checkpoint=memory)
    >>> result.resumed, result.value, result.stats.nodes
    (True, 4, 5)
    """

    def __init__(self) -> None:
        self._content: dict[str, Any] = {}

    def __repr__(self) -> str:
        return "<MemoryCheckpoint>"

    def __reduce__(self) -> tuple[Any, ...]:
        """The options of a run travel to other processes, and the tasks must not go with them."""
        return MemoryCheckpoint, ()


class Options(TypedDict, total=False):
    """The keywords of `solve`, for annotating functions that pass them on.

    Write `def run(**options: Unpack[bb.Options])`. `solve` describes each of them.

    Example:
        >>> import bbtemplate as bb
        >>> options = bb.Options(time_limit=60, workers=4)  # for solve(problem, **options)
        >>> options
        {'time_limit': 60, 'workers': 4}
    """

    selection: Selection
    abs_gap: float
    rel_gap: float
    time_limit: float | None
    node_limit: int | None
    budgets: Mapping[str, int] | None
    target: float | None
    cutoff: float | None
    incumbent: tuple[float, Any] | float | None
    keep: int | None
    within: float | None
    callback: Callback | None
    report_every: float
    progress: bool | None
    batch_size: int | None
    memory_budget: int
    comm: Any
    workers: Workers
    balancing: str
    checkpoint: str | os.PathLike[str] | MemoryCheckpoint | None
    checkpoint_every: float
    resume: str
    compile: bool
    record_path: bool


def _is_incumbent(value: Any) -> bool:
    is_pair = isinstance(value, tuple | list) and len(value) == 2
    return between(value[0] if is_pair else value, -math.inf)


def _as_workers(value: Any) -> Any:
    if not whole(value, -1):
        return value
    return available_cores() if value == -1 else int(value)


def _is_workers(value: Any) -> bool:
    is_pool = callable(value) or hasattr(value, "submit")
    return whole(value, 1) or value is map or (is_pool and not isinstance(value, type))


def _is_budgets(value: Any) -> bool:
    return isinstance(value, Mapping) and all(
        isinstance(name, str) and between(amount, 0) for name, amount in value.items()
    )


@attrs.frozen(kw_only=True)
class Settings:
    """The options of one run, checked and with their defaults filled in."""

    selection: Selection = attrs.field(default="auto")
    abs_gap: float = number_field(0.0, "a number, 0 or more", 0)
    rel_gap: float = number_field(0.0, "a fraction from 0 to 1, such as 0.05 for 5%", 0, 1)
    time_limit: float | None = number_field(None, "seconds, 0 or more", 0)
    node_limit: int | None = count_field(None, 0)
    budgets: Mapping[str, int] | None = attrs.field(
        default=None, validator=must_be("a dict from names to amounts, 0 or more", _is_budgets)
    )
    target: float | None = number_field(None, "a number", -math.inf)
    cutoff: float | None = number_field(None, "a number", -math.inf)
    incumbent: tuple[float, Any] | float | None = attrs.field(
        default=None, validator=must_be("a pair (value, solution), or a value", _is_incumbent)
    )
    keep: int | None = count_field(None, 1)
    within: float | None = number_field(None, "a number, 0 or more", 0)
    callback: Callback | None = attrs.field(
        default=None,
        validator=must_be(
            "a function or an instance that takes a Progress",
            lambda callback: callable(callback) and not isinstance(callback, type),
        ),
    )
    report_every: float = number_field(0.1, "seconds, 0 or more", 0)
    progress: bool | None = attrs.field(
        default=None, validator=must_be("True, False or None", lambda value: value in (0, 1))
    )
    batch_size: int | None = count_field(None, 1)
    memory_budget: int = count_field(256 * 2**20, 1)
    comm: Any = attrs.field(
        default="auto",
        validator=must_be(
            '"auto", None, a communicator or a SimulatedCluster',
            lambda comm: not isinstance(comm, str) or comm == "auto",
        ),
    )
    workers: Workers = attrs.field(
        default=1,
        converter=_as_workers,
        validator=must_be(
            "a whole number, 1 or more; -1 for all cores; an executor; or a function like pool.map",
            _is_workers,
        ),
    )
    balancing: str = attrs.field(default="auto")
    checkpoint: str | os.PathLike[str] | MemoryCheckpoint | None = attrs.field(
        default=None,
        validator=must_be(
            "a path or a MemoryCheckpoint",
            lambda path: isinstance(path, str | os.PathLike | MemoryCheckpoint) and path != "",
        ),
    )
    checkpoint_every: float = number_field(60.0, "seconds, 0 or more", 0)
    resume: str = attrs.field(
        default="checked", validator=must_be(f"one of {RESUMES}", lambda value: value in RESUMES)
    )
    compile: bool = flag_field()
    record_path: bool = flag_field()

    @selection.validator
    def _check_selection(self, _: object, value: Any) -> None:
        if not (value in SELECTIONS or callable(value) or hasattr(value, "push")):
            expected = f"one of {SELECTIONS}, or a bbtemplate.Queue{suggest(value, SELECTIONS)}"
            raise refuse("selection", value, expected)

    @balancing.validator
    def _check_balancing(self, _: object, value: object) -> None:
        if value not in BALANCINGS:
            raise refuse("balancing", value, f"one of {BALANCINGS}{suggest(value, BALANCINGS)}")

    @property
    def steals(self) -> bool:
        """Whether idle ranks take tasks from busy ones, once tasks have been dealt."""
        return self.balancing in ("auto", "steal")

    @property
    def has_executor(self) -> bool:
        """Whether `workers` is the user's own pool, not a number of processes to start."""
        return not isinstance(self.workers, int)

    @property
    def saves_to_file(self) -> bool:
        return isinstance(self.checkpoint, str | os.PathLike)

    @property
    def capacity(self) -> float:
        """How many solutions the run keeps."""
        return self.keep or (1 if self.within is None else math.inf)


def settle(problem: AnyProblem[Any], options: Mapping[str, Any]) -> Settings:
    """Check a problem and its options before any work is done."""
    _check_problem(problem)
    known = attrs.fields_dict(Settings)
    for name in options.keys() - known:
        raise TypeError(f"there is no option {name!r}{suggest(name, known)}.")
    if isinstance(problem, BatchProblem) and options.get("batch_size") is None:
        options = {**options, "batch_size": problem.batch_size}
    settings = Settings(**options)
    if settings.selection == "priority" and not overrides(problem, "priority"):
        raise RuleError(
            f'selection="priority" needs a priority() rule, and {type(problem).__name__} has '
            "none. Add one, or choose another selection."
        )
    if isinstance(problem, BatchProblem):
        _check_untracked(problem, settings)
        if settings.compile:
            raise OptionError(
                f"compile=True is for a Problem, and {type(problem).__name__} is a BatchProblem. "
                "Leave the option out; its rules may call numba's functions themselves."
            )
    return settings


def _check_untracked(problem: BatchProblem[Any], settings: Settings) -> None:
    """Nothing travels with a row of an array but its own columns."""
    if shares_results(problem):
        raise RuleError(
            f"@per_task is for a Problem, and {type(problem).__name__} is a BatchProblem. Compute "
            "the result in roots() and branch(), and keep it in columns of the task."
        )
    if settings.record_path:
        raise OptionError(
            "record_path=True is for a Problem. For a BatchProblem, keep the decisions in columns "
            "of the task, or follow Event.parent in steps()."
        )


def _check_problem(problem: object) -> None:
    if not isinstance(problem, Problem | BatchProblem):
        hint = f": call it, as {problem.__name__}(...)" if isinstance(problem, type) else ""
        raise TypeError(
            f"expected an instance of a Problem or BatchProblem, not {brief(problem)}{hint}."
        )
    sense = getattr(problem, "sense", None)
    if sense not in ("max", "min"):
        found = "has no sense" if sense is None else f"has sense = {brief(sense)}"
        raise RuleError(f'{type(problem).__name__} {found}: set sense = "max" or sense = "min".')


def sign_of(problem: AnyProblem[Any]) -> int:
    """The factor that turns the problem's values into costs."""
    return 1 if problem.sense == "min" else -1


def orders_by_priority(problem: AnyProblem[Any], settings: Settings) -> bool:
    return settings.selection in ("priority", "beam") and overrides(problem, "priority")


def has_owners(problem: AnyProblem[Any], settings: Settings) -> bool:
    """Whether, on several ranks, each task goes to the rank that owns its state."""
    if settings.selection == "beam":
        return settings.balancing != "calls"
    return settings.balancing == "auto" and overrides(problem, "dominance")


def has_beams(problem: AnyProblem[Any], settings: Settings, ranks: int) -> bool:
    """Under `"auto"` they pay where paths meet in states, if the ranks can share a pass."""
    if settings.selection != "auto":
        return settings.selection == "beam"
    can_share = ranks == 1 or settings.balancing in ("auto", "calls")
    return can_share and overrides(problem, "dominance") and not overrides(problem, "indivisible")
