"""Three problems with states, each as rules and as a DIDPPy model with the same bounds."""

import sys
from collections.abc import Callable, Iterator
from functools import reduce
from itertools import permutations
from operator import or_
from pathlib import Path
from typing import Any

import didppy as dp
import numpy as np

import bbtemplate as bb

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from inputs import time_windows
from tsptw import TimeWindows, members

# The travelling salesman with time windows. Its rules are those of the example.


def tour_model(p: Any) -> Any:
    model, n = dp.Model(), len(p.travel)
    place = model.add_object_type(number=n)
    left = model.add_set_var(object_type=place, target=list(range(1, n)))
    here = model.add_element_var(object_type=place, target=0)
    now = model.add_int_resource_var(target=int(p.opens[0]), less_is_better=True)
    travel, quickest, least_in, least_out = (
        model.add_int_table(table.tolist())
        for table in (p.travel, p.quickest, p.least_in, p.least_out)
    )
    for j in range(1, n):
        opens, closes, arrival = int(p.opens[j]), int(p.closes[j]), now + travel[here, j]
        visit = dp.Transition(
            name=str(j),
            cost=travel[here, j] + dp.IntExpr.state_cost(),
            preconditions=[left.contains(j), arrival <= closes],
            effects=[(left, left.remove(j)), (here, j), (now, dp.max(arrival, opens))],
        )
        model.add_transition(visit)
        model.add_state_constr(~left.contains(j) | (now + quickest[here, j] <= closes))
    is_home_in_time = now + travel[here, 0] <= int(p.closes[0])
    model.add_base_case([left.is_empty(), is_home_in_time], cost=travel[here, 0])
    model.add_dual_bound(least_in[left] + least_in[0])
    model.add_dual_bound(least_out[left] + least_out[here])
    return model


# One machine: the least total weighted tardiness.


def read_tardiness(path: Path) -> "Tardiness":
    """One instance of the OR-Library: durations, then weights, then due dates."""
    return Tardiness(*np.array(path.read_text().split(), dtype=int).reshape(3, -1))


def precedences(p: Any, w: Any, d: Any) -> list[int]:
    """For each job, the jobs that go before it in some best order, by Emmons' three rules."""
    n = len(p)
    ahead = np.zeros((n, n), dtype=bool)  # [i, j]: job i goes before job j
    known = -1
    while known < (known := ahead.sum()):
        for i, j in permutations(range(n), 2):
            if ahead[i, j] or ahead[j, i]:
                continue
            j_ends_from, i_ends_by = p[j] + p[ahead[:, j]].sum(), p[~ahead[i]].sum()
            swap = w[i] >= w[j] and p[i] <= p[j] and d[i] <= max(d[j], j_ends_from)
            postpone = w[i] >= w[j] and d[j] >= max(d[i], i_ends_by - p[j])
            if swap or postpone or d[j] >= i_ends_by:
                earlier, later = np.flatnonzero(ahead[:, i]), np.flatnonzero(ahead[j])
                ahead[np.ix_([i, *earlier], [j, *later])] = True
    return [sum(1 << int(i) for i in np.flatnonzero(ahead[:, j])) for j in range(n)]


class Tardiness(bb.Problem):
    """A task is (jobs left, time, cost, order). Jobs are numbered by due date."""

    sense = "min"

    def __init__(self, durations: Any, weights: Any, dues: Any) -> None:
        order = np.lexsort((-weights, durations, dues))
        durations, weights, dues = durations[order], weights[order], dues[order]
        self.n, self.durations = len(order), durations
        starts = np.arange(durations.sum() + 1)[:, None]
        self.penalty = weights * np.maximum(0, starts + durations - dues)  # by start and job
        self.before = precedences(durations, weights, dues)
        self.jobs = (1 << self.n) - 1

    def roots(self) -> Iterator[Any]:
        yield self.jobs, 0, 0, ()

    def bound(self, task: Any) -> Any:
        left, now, cost, _ = task
        for j in members(left):
            cost += int(self.penalty[now, j])
        return cost

    def branch(self, task: Any) -> Iterator[Any]:
        left, now, cost, order = task
        for j in members(left):
            if not left & self.before[j]:
                end, penalty = now + int(self.durations[j]), int(self.penalty[now, j])
                yield left ^ 1 << j, end, cost + penalty, (*order, j)

    def candidate(self, task: Any) -> Any:
        left, _, cost, order = task
        return None if left else (cost, order)

    def dominance(self, task: Any) -> Any:
        return task[0], task[2]


def tardiness_model(p: Any) -> Any:
    model = dp.Model()
    job, moment = model.add_object_type(number=p.n), model.add_object_type(number=len(p.penalty))
    left = model.add_set_var(object_type=job, target=list(range(p.n)))
    now = model.add_element_var(object_type=moment, target=0)
    penalty = model.add_int_table(p.penalty.tolist())
    for j in range(p.n):
        before = model.create_set_const(object_type=job, value=list(members(p.before[j])))
        run = dp.Transition(
            name=str(j),
            cost=penalty[now, j] + dp.IntExpr.state_cost(),
            preconditions=[left.contains(j), left.isdisjoint(before)],
            effects=[(left, left.remove(j)), (now, now + int(p.durations[j]))],
        )
        model.add_transition(run)
    model.add_base_case([left.is_empty()])
    model.add_dual_bound(penalty[now, left])
    return model


# Simple assembly line balancing (SALBP-1): the fewest stations for a given cycle time.


def read_salbp1(path: Path) -> "Line":
    """The .alb format, whose sections have headings in angle brackets."""
    parts = (part.split(">") for part in path.read_text().split("<")[1:])
    section = {heading: body.replace(",", " ").split() for heading, body in parts}
    arcs = np.array(section["precedence relations"], dtype=int).reshape(-1, 2) - 1
    durations = np.array(section["task times"][1::2], dtype=int)
    return Line(int(section["cycle time"][0]), durations, arcs)


class Line(bb.Problem):
    """A task is (jobs left, idle time, stations, order). Jobs are numbered longest first."""

    sense = "min"

    def __init__(self, cycle: int, durations: Any, arcs: Any) -> None:
        order = np.argsort(-durations, kind="stable")
        number, t = np.argsort(order).tolist(), durations[order]
        self.n, self.cycle, self.durations = len(t), cycle, t
        self.before = [0] * self.n
        for first, second in arcs:
            self.before[number[second]] |= 1 << number[first]
        # The share of a station that a job is sure to use up, in halves and in sixths.
        self.halves = np.select([2 * t > cycle, 2 * t == cycle], [2, 1])
        thirds = [3 * t > 2 * cycle, 3 * t == 2 * cycle, 3 * t > cycle, 3 * t == cycle]
        self.sixths = np.select(thirds, [6, 4, 3, 2])
        self.jobs = (1 << self.n) - 1

    def roots(self) -> Iterator[Any]:
        yield self.jobs, 0, 0, ()

    def bound(self, task: Any) -> Any:
        left, idle, stations, _ = task
        work = halves = sixths = 0
        for j in members(left):
            work += int(self.durations[j])
            halves += int(self.halves[j])
            sixths += int(self.sixths[j])
        by_work = (work - idle + self.cycle - 1) // self.cycle
        by_halves = (halves + 1) // 2 - (1 if 2 * idle >= self.cycle else 0)
        by_sixths = (sixths + 5) // 6 - (1 if 3 * idle >= self.cycle else 0)
        return stations + max(by_work, by_halves, by_sixths)

    def branch(self, task: Any) -> Iterator[Any]:
        left, idle, stations, order = task
        is_full = True
        for j in members(left):
            if self.durations[j] <= idle and not left & self.before[j]:
                is_full = False
                yield left ^ 1 << j, idle - int(self.durations[j]), stations, (*order, j)
        if left and is_full:
            yield left, self.cycle, stations + 1, order

    def candidate(self, task: Any) -> Any:
        left, _, stations, order = task
        return None if left else (stations, order)

    def dominance(self, task: Any) -> Any:
        # Stations and idle time fold into one value. An empty station is a state of its own,
        # or the task that opened it would dominate it.
        left, idle, stations, _ = task
        return (left, idle == self.cycle), stations * self.cycle - idle


def line_model(p: Any) -> Any:
    model = dp.Model()
    job = model.add_object_type(number=p.n)
    left = model.add_set_var(object_type=job, target=list(range(p.n)))
    idle = model.add_int_resource_var(target=0, less_is_better=False)
    work, halves, sixths = (
        model.add_int_table(table.tolist()) for table in (p.durations, p.halves, p.sixths)
    )
    nothing_fits = []
    for j in range(p.n):
        before = model.create_set_const(object_type=job, value=list(members(p.before[j])))
        fits = [left.contains(j), idle >= int(p.durations[j]), left.isdisjoint(before)]
        assign = dp.Transition(
            name=str(j),
            cost=dp.IntExpr.state_cost(),
            preconditions=fits,
            effects=[(left, left.remove(j)), (idle, idle - int(p.durations[j]))],
        )
        model.add_transition(assign)
        nothing_fits.append(reduce(or_, (~condition for condition in fits)))
    new_station = dp.Transition(
        name="open",
        cost=1 + dp.IntExpr.state_cost(),
        preconditions=nothing_fits,
        effects=[(idle, p.cycle)],
    )
    model.add_transition(new_station, forced=True)
    model.add_base_case([left.is_empty()])
    model.add_dual_bound((work[left] - idle + (p.cycle - 1)) // p.cycle)
    model.add_dual_bound((halves[left] + 1) // 2 - (2 * idle >= p.cycle).if_then_else(1, 0))
    model.add_dual_bound((sixths[left] + 5) // 6 - (3 * idle >= p.cycle).if_then_else(1, 0))
    return model


CLASSES: dict[str, tuple[Callable[[Path], Any], Callable[[Any], Any]]] = {
    "tsptw": (lambda path: TimeWindows(time_windows.read(path)), tour_model),
    "tardiness": (read_tardiness, tardiness_model),
    "salbp1": (read_salbp1, line_model),
}
"""For each folder of instances, how to read one, and how to model it for DIDPPy."""
