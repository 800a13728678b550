"""The events of a search as the data of a page: what each step changes, and what to say of it.

Numbers go as text, since JavaScript would round a large integer and JSON has no infinity.
"""

import heapq
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from bbtemplate._errors import brief
from bbtemplate._inspect.events import Event
from bbtemplate._inspect.pictures.layout import columns
from bbtemplate._options import Options
from bbtemplate._result import Result, Status
from bbtemplate._values.numbers import is_infinite

_LONGEST_LABEL = 1000
_CAPTIONS = {
    "queued": "Task {id} has the bound {bound}, and joins the pool.",
    "selected": "Task {id} is selected from the pool.",
    "branched": "Task {id} is branched.",
    "incumbent": "Task {id} shows a solution of value {incumbent}: the new incumbent.",
    "runner_up": "Task {id} shows a solution that is kept, though it is not the best.",
    "set_aside": "Task {id} is indivisible: it is set aside with its bound {bound}.",
    "solved": "Task {id} is solved: its solution reaches its bound {bound}, so it holds no better.",
    "infeasible": "Task {id} is pruned: it is infeasible.",
    "bound": "Task {id} is pruned: its bound {bound} does not beat {rival}.",
    "gap": "Task {id} is pruned: its bound {bound} is within the allowed gap of {rival}.",
    "overtaken": "Task {id} is pruned: against {rival}, its bound {bound} no longer suffices.",
    "rule": "Task {id} is pruned by the problem's own rule.",
    "dominated": "Task {id} is pruned: another task in the same state is at least as good.",
    "beam": "Task {id} does not fit in the beam. If it is needed, a wider pass will meet it again.",
}


def tell(
    sense: str,
    events: Sequence[Event],
    labels: Mapping[int, str],
    result: Result[Any] | None,
    options: Options,
) -> dict[str, object]:
    """The story of a search. `result` is None if the events end before the search does."""
    sign = 1 if sense == "min" else -1
    is_over = result is not None and result.status in (Status.OPTIMAL, Status.INFEASIBLE)
    bounds = _proved_bounds(sign, events, is_over)
    keeps_many = options.get("keep") not in (None, 1) or options.get("within") is not None
    given = options.get("incumbent")
    start = given[0] if isinstance(given, Sequence) else given
    befores = [start, *(event.incumbent for event in events)]
    rows = zip(events, _happenings(events, befores), bounds, strict=True)
    return {
        "subtitle": f"{sense}imise, selection: {_name(options.get('selection', 'auto'))}",
        "nodes": _nodes(sign, events, labels),
        "start": {"incumbent": figure(start), "bound": figure(-sign * math.inf)},
        "steps": [_step(*row, keeps_many) for row in rows],
        "ending": _ending(result),
        "capped": result is None,
    }


def figure(number: float | None) -> str:
    if number is None:
        return "none"
    if is_infinite(number):
        return "\N{INFINITY}" if number > 0 else "-\N{INFINITY}"
    if isinstance(number, float):
        return str(int(number)) if number.is_integer() and abs(number) < 1e15 else f"{number:.6g}"
    return str(number)


def _name(selection: object) -> str:
    if isinstance(selection, str):
        return selection
    return getattr(selection, "__name__", type(selection).__name__)


def _nodes(sign: int, events: Sequence[Event], labels: Mapping[int, str]) -> list[object]:
    tasks = {event.id: event for event in events}
    places = columns({id: event.parent for id, event in tasks.items()})
    best_first = sorted(tasks.values(), key=lambda event: (sign * event.bound, -event.id))
    return [
        {
            "id": event.id,
            "parent": event.parent,
            "depth": event.depth,
            "column": places[event.id],
            "label": _shortened(labels[event.id]),
            "bound": figure(event.bound),
        }
        for event in best_first
    ]


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_LABEL else text[:_LONGEST_LABEL] + "..."


def _happenings(events: Sequence[Event], befores: Sequence[float | None]) -> Iterator[str]:
    """The key of each event's caption. It tells apart some things that the search does not.

    To the search, a task whose own solution reaches its bound is pruned like any other.
    """
    reached: set[int] = set()
    for event, before in zip(events, befores, strict=False):
        if event.kind == "incumbent" and event.incumbent == before:
            yield "runner_up"
        elif event.reason == "bound" and event.id in reached:
            yield "solved"
        else:
            if event.kind == "incumbent" and event.incumbent == event.bound:
                reached.add(event.id)
            yield event.reason or event.kind


def _step(event: Event, happening: str, proved: float, keeps_many: bool) -> dict[str, object]:
    incumbent = figure(event.incumbent)
    rival = "the solutions kept" if keeps_many else f"the incumbent {incumbent}"
    caption = _CAPTIONS[happening].format(
        id=event.id, bound=figure(event.bound), incumbent=incumbent, rival=rival
    )
    what = "incumbent" if happening == "runner_up" else happening
    step = {"id": event.id, "what": what, "incumbent": incumbent, "bound": figure(proved)}
    if happening == "incumbent":
        step["solution"] = brief(event.solution)
    return step | {"caption": caption}


def _ending(result: Result[Any] | None) -> str:
    if result is None:
        return "The picture ends here, but the search goes on."
    if result.status == Status.OPTIMAL:
        within = f", to within {figure(result.gap)}" if result.gap else ""
        return f"The pool is empty, so {figure(result.value)} is optimal{within}."
    if result.status == Status.INFEASIBLE:
        return "The pool is empty, and there is no solution."
    return f"The search stopped early, with the status {result.status}."


def _proved_bounds(sign: int, events: Sequence[Event], is_over: bool) -> Iterator[float]:
    """After each event, the best bound of any task that may still hide a better solution."""
    closed_at = _closings(events, is_over) | _ends_of_passes(events, is_over)
    heap: list[tuple[float, int]] = [(-math.inf, 0)]  # task 0 stands for roots not yet bounded
    proved = -math.inf  # a new pass of a beam begins with weaker bounds
    for index, event in enumerate(events):
        heapq.heappush(heap, (sign * event.bound, event.id))
        while heap and closed_at.get(heap[0][1], math.inf) <= index:
            heapq.heappop(heap)
        best = math.inf if event.incumbent is None else sign * event.incumbent
        proved = min(best, max(proved, heap[0][0] if heap else math.inf))
        yield sign * proved + 0


def _closings(events: Sequence[Event], is_over: bool) -> dict[int, int]:
    """When each task's bound stops counting: once all its children are in, or a rule prunes it."""
    closed_at: dict[int, int] = {0: 0}
    in_progress = {0}  # the tasks whose children are being bounded
    seen: set[int] = set()
    for index, event in enumerate(events):
        if event.id not in seen:
            seen.add(event.id)
            if event.parent or 0 in in_progress:  # a later root begins a pass of a beam
                closed_at[event.parent or 0] = index
        if event.kind == "selected":
            in_progress.clear()
        elif event.kind == "branched":
            in_progress.add(event.id)
        if event.kind == "branched" or event.reason in ("rule", "dominated"):
            closed_at[event.id] = index
    return {id: at for id, at in closed_at.items() if is_over or id not in in_progress}


def _ends_of_passes(events: Sequence[Event], is_over: bool) -> dict[int, int]:
    """A task that a beam drops counts until the next pass has bounded the roots again."""
    closed_at: dict[int, int] = {}
    dropped: list[int] = []
    earlier: list[int] = []
    last_id = 0
    for index, event in enumerate(events):
        if event.parent is None and event.id > last_id:
            earlier, dropped = earlier + dropped, []
        last_id = max(last_id, event.id)
        if event.reason == "beam":
            dropped.append(event.id)
        elif event.kind == "selected":
            closed_at |= dict.fromkeys(earlier, index)
            earlier = []
    return closed_at | dict.fromkeys(earlier + dropped if is_over else (), len(events) - 1)
