"""Watching a search event by event, through the same loop that `solve` runs."""

from collections import deque
from collections.abc import Iterator
from contextlib import closing
from typing import Any, Generic, Unpack

import attrs

from bbtemplate._errors import OptionError
from bbtemplate._job.launch import running
from bbtemplate._job.leader import Leader
from bbtemplate._options import Options, Settings, settle, sign_of
from bbtemplate._problem import AnyProblem, Solution
from bbtemplate._result import Result, Status
from bbtemplate._transport.base import Solo
from bbtemplate._values.numbers import flip


@attrs.frozen(kw_only=True, eq=False)
class Event:
    """One thing that happened to one task.

    Attributes:
        kind: A bounded task may give an `"incumbent"`, and is then `"pruned"` or `"queued"`. A
            queued task is later `"pruned"`, `"set_aside"` as indivisible, or `"selected"` and
            `"branched"`.
        task: The task that it happened to.
        id: Counts the tasks from 1, in the order in which they were bounded.
        parent: The id of its parent; None for a root.
        depth: Zero for a root.
        bound: The task's bound.
        reason: Why it was pruned: it is `"infeasible"`; its `"bound"` is no better than the
            incumbent, or within the `"gap"` of it; it was `"overtaken"` while queued; the prune
            `"rule"` said so; it is `"dominated"`; or it did not fit in the `"beam"`, so that a
            wider pass will make it again.
        incumbent: The value of the best solution after this event.
        solution: What an `"incumbent"` event found.
        pool_size: The number of queued tasks after this event.

    Example:
        >>> import bbtemplate as bb
        >>> class Pick(bb.Problem):  # the largest of three numbers
        ...     sense = "max"
        ...     def roots(self): return [3, 9, 5]
        ...     def bound(self, task): return task
        ...     def branch(self, task): return []
        ...     def candidate(self, task): return task, f"take {task}"
        >>> event = next(bb.steps(Pick()))
        >>> event.kind, event.task, event.incumbent
        ('incumbent', 3, 3)
    """

    kind: str
    task: Any
    id: int
    parent: int | None
    depth: int
    bound: float
    reason: str | None = None
    incumbent: float | None = None
    solution: Any = None
    pool_size: int = 0


class Steps(Iterator[Event], Generic[Solution]):
    """The events of a search, which runs only as far as they are asked for.

    Attributes:
        result: What `solve` would have returned, once the events have run out. Until then, None.

    Example:
        >>> import bbtemplate as bb
        >>> class Pick(bb.Problem):  # the largest of three numbers
        ...     sense = "max"
        ...     def roots(self): return [3, 9, 5]
        ...     def bound(self, task): return task
        ...     def branch(self, task): return []
        ...     def candidate(self, task): return task, f"take {task}"
        >>> search = bb.steps(Pick())
        >>> len(list(search)), search.result.value
        (5, 9)
    """

    def __init__(self, problem: AnyProblem[Solution], settings: Settings) -> None:
        self.result: Result[Solution] | None = None
        self._events = self._run(problem, settings)

    def __next__(self) -> Event:
        return next(self._events)

    def _run(self, problem: AnyProblem[Solution], settings: Settings) -> Iterator[Event]:
        recorder = _Recorder(sign_of(problem))
        with closing(Leader(problem, settings, Solo(), lambda: False, recorder)) as leader:
            recorder.best = leader.ledger.incumbents.best
            finished = False
            while not finished:
                with running(), leader.ledger.attached():
                    finished = leader.step() is None
                while recorder.events:
                    yield recorder.events.popleft()
        if (result := leader.result()).status is Status.INTERRUPTED:
            raise KeyboardInterrupt  # as it would have been, had it come between two events
        self.result = result


def steps(problem: AnyProblem[Solution], **options: Unpack[Options]) -> Steps[Solution]:
    """Iterate over the events of a sequential search. The options are those of `solve`.

    Args:
        problem: An instance of a `Problem` or a `BatchProblem`.
        **options: Any but `workers`, `comm` and `checkpoint`.

    Returns:
        A `Steps`, which gives one `Event` after another.

    Example:
        >>> import bbtemplate as bb
        >>> class Pick(bb.Problem):  # the largest of three numbers
        ...     sense = "max"
        ...     def roots(self): return [3, 9, 5]
        ...     def bound(self, task): return task
        ...     def branch(self, task): return []
        ...     def candidate(self, task): return task, f"take {task}"
        >>> [event.task for event in bb.steps(Pick()) if event.kind == "incumbent"]
        [3, 9]
    """
    settings = settle(problem, {"progress": False, **options})
    if settings.workers != 1 or settings.comm not in ("auto", None) or settings.checkpoint:
        raise OptionError(
            "steps() follows one whole search in this process: leave out workers, comm and "
            "checkpoint, or use solve() with a callback."
        )
    return Steps(problem, settings)


class _Recorder:
    """Makes events of what the search notes, so that the search keeps no books for them."""

    def __init__(self, sign: int) -> None:
        self.events: deque[Event] = deque()
        self.best = float("inf")
        self._sign = sign
        self._live: dict[int, Event] = {}  # the last event of each task whose fate is open
        self._pool: set[int] = set()
        self._unclaimed: list[tuple[float, object]] = []  # solutions whose task is told of next

    def bounded(self, id: int, parent: int, depth: int, bound: float, task: object) -> None:
        value = flip(self._sign, bound)
        self._live[id] = Event(
            kind="", task=task, id=id, parent=parent or None, depth=depth, bound=value
        )
        self._claim(id)

    def note(self, kind: str, id: int, reason: str | None = None) -> None:
        self._claim(id)
        (self._pool.add if kind == "queued" else self._pool.discard)(id)
        self._emit(id, kind=kind, reason=reason)
        if kind not in ("queued", "selected"):
            del self._live[id]

    def found(self, cost: float, solution: object, id: int | None) -> None:
        self._unclaimed.append((cost, solution))
        if id is not None:
            self._claim(id)

    def _claim(self, id: int) -> None:
        for cost, solution in self._unclaimed:
            self.best = min(self.best, cost)
            self._emit(id, kind="incumbent", solution=solution)
        self._unclaimed.clear()

    def _emit(self, id: int, **changes: Any) -> None:
        best = None if self.best == float("inf") else flip(self._sign, self.best)
        known = self._live[id]
        self.events.append(
            attrs.evolve(known, incumbent=best, pool_size=len(self._pool), **changes)
        )
