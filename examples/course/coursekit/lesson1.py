"""The checks of lesson 1. They compare with brute force on small instances."""

import itertools
import random
from collections.abc import Iterator
from typing import Any

import bbtemplate as bb
from coursekit.checking import Lesson, Mistake, as_list, as_number, as_pair

Task = tuple[int, ...]
Costs = tuple[tuple[int, ...], ...]


def random_costs(size: int, seed: int = 0) -> Costs:
    """What each of `size` workers asks for each of `size` jobs."""
    chance = random.Random(seed)
    return tuple(tuple(chance.randint(1, 30) for _ in range(size)) for _ in range(size))


def every_task() -> Iterator[tuple[Task, Costs]]:
    """All tasks of some small instances, the smallest first."""
    for size, seed in itertools.product((2, 3, 4), range(5)):
        costs = random_costs(size, seed)
        for depth in range(size + 1):
            for task in itertools.permutations(range(size), depth):
                yield task, costs


def plans_in(task: Task, costs: Costs) -> list[Task]:
    return [plan for plan in itertools.permutations(range(len(costs))) if plan[: len(task)] == task]


def cost_of(task: Task, costs: Costs) -> int:
    return sum(row[job] for row, job in zip(costs, task, strict=False))


def check_children(children: Any) -> None:
    for task, costs in every_task():
        call = f"With {len(costs)} jobs, children({task}, costs)"
        given = as_list(children(task, costs), call)
        wanted = {plan[: len(task) + 1] for plan in plans_in(task, costs)} - {task}
        for child in given:
            if not isinstance(child, tuple):
                raise Mistake(f"{call} gave {child!r}. A child is a whole task, so a tuple.")
            if len(set(child)) < len(child):
                raise Mistake(f"{call} gave {child}, in which two workers have the same job.")
            if child not in wanted:
                raise Mistake(
                    f"{call} gave {child}. A child keeps its parent's decisions, and adds one "
                    f"more: a job from 0 to {len(costs) - 1}. A complete plan has no children."
                )
            if given.count(child) > 1:
                raise Mistake(f"{call} gave {child} twice, so its plans are searched twice.")
        if missing := wanted - set(given):
            lost = plans_in(min(missing), costs)[0]
            raise Mistake(f"{call} gave {given}. None of these holds the plan {lost}.")


def check_solution(solution_of: Any) -> None:
    for task, costs in every_task():
        call = f"With costs = {costs}, solution_of({task}, costs)"
        found = solution_of(task, costs)
        if found is None:
            if len(task) == len(costs):
                raise Mistake(f"{call} gave None, but every worker has a job in this task.")
            continue
        value, plan = as_pair(found, call, "(cost, plan)")
        value = as_number(value, f"{call}, as the cost,")
        if tuple(plan) not in plans_in((), costs):
            raise Mistake(
                f"{call} offers {plan} as a solution. A solution must give each of the "
                f"{len(costs)} workers a job of their own."
            )
        if len(task) == len(costs) and tuple(plan) != task:
            raise Mistake(f"{call} offers {plan}, so the plan {task} itself is never offered.")
        if value != cost_of(plan, costs):
            raise Mistake(f"{call} says that {plan} costs {value}, not {cost_of(plan, costs)}.")


def check_bound(lower_bound: Any) -> None:
    foreseen = to_come = 0.0
    for task, costs in every_task():
        call = f"With costs = {costs}, lower_bound({task}, costs)"
        bound = as_number(lower_bound(task, costs), call)
        best, plan = min((cost_of(plan, costs), plan) for plan in plans_in(task, costs))
        if bound > best + 1e-9:
            raise Mistake(
                f"{call} gave {bound}. But this task holds the plan {plan}, which costs only "
                f"{best}. A search could prune that plan."
            )
        if bound < cost_of(task, costs):
            raise Mistake(
                f"{call} gave {bound}. That is true, but weak: the jobs already given out cost "
                f"{cost_of(task, costs)}."
            )
        foreseen += bound - cost_of(task, costs)
        to_come += best - cost_of(task, costs)
    if foreseen < 0.75 * to_come:
        raise Mistake(
            f"Your bound is true, but it foresees only {foreseen / to_come:.0%} of the cost that "
            "is still to come, and 75% is asked for. Does it count every worker who has no job "
            "yet? Does it let them take jobs that are gone?"
        )
    lower_bound((), random_costs(12))  # a bound that tries every plan is stopped here


def check_range(optimum_range: Any) -> None:
    for incumbent, bounds in (20, [17]), (20, [18, 15, 19]), (20, [22, 25]), (31, []):
        call = f"optimum_range({incumbent}, {bounds})"
        low, high = as_pair(optimum_range(incumbent, list(bounds)), call, "(low, high)")
        # The best plan in an open task may cost anything from its bound upwards.
        worlds = itertools.product(*(range(bound, 40) for bound in bounds))
        possible = {min([incumbent, *world]) for world in worlds}
        for optimum in min(possible), max(possible):
            if not low <= optimum <= high:
                reason = "if no open task holds a better plan than the incumbent"
                if optimum < incumbent:
                    reason = "if an open task holds a plan as good as its bound"
                raise Mistake(f"{call} gave {low, high}. But the optimum is {optimum} {reason}.")
        for end in low, high:
            if end not in possible:
                raise Mistake(f"{call} gave {low, high}. But the optimum cannot be {end}.")


def finishing_time(first: Any, durations: tuple[int, ...]) -> int:
    load: int = sum(durations[job] for job in first)
    return max(load, sum(durations) - load)


def check_two_machines(two_machines: Any) -> None:
    chance = random.Random(1)
    instances = [(5,), (3, 3, 2, 2, 2), (1, 1, 9), (4, 5, 6, 7, 8)]
    instances += [tuple(chance.randint(1, 60) for _ in range(size)) for size in (4, 5, 6, 6, 12)]
    for durations in instances:
        jobs, splits = range(len(durations)), 2 ** len(durations)
        subsets = (first for size in jobs for first in itertools.combinations(jobs, size))
        best, witness = min((finishing_time(first, durations), first) for first in subsets)
        result = bb.solve(two_machines(durations), node_limit=8 * splits, progress=False)
        search = f"With durations = {durations}, the search"
        if result.status == "node_limit":
            raise Mistake(f"{search} does not end. Does `branch` stop after the last job?")
        if result.solution is None:
            raise Mistake(f"{search} finds no solution. When does `candidate` give one?")
        first = as_list(result.solution, f"{search}, as its solution,")
        if not set(first) <= set(jobs) or len(set(first)) < len(first):
            raise Mistake(
                f"{search} gives the solution {result.solution}. A solution lists the jobs on the "
                "first machine, by their numbers from 0."
            )
        if result.value != finishing_time(first, durations):
            raise Mistake(
                f"{search} gives the value {result.value} for the jobs {first} on the first "
                f"machine. With all others on the second, the work ends at "
                f"{finishing_time(first, durations)}."
            )
        if result.value != best:
            raise Mistake(
                f"{search} gives {result.value}. But with the jobs {list(witness)} on the first "
                f"machine, the work ends at {best}. Check `sense`; then whether `bound` is ever "
                "too high, or `branch` leaves something out."
            )
        if len(durations) < 6:
            bb.check_problem(two_machines(durations), node_limit=200, time_limit=None)
    if result.stats.nodes >= splits:
        raise Mistake(
            f"Your answers are right. But for {len(durations)} jobs the search bounds "
            f"{result.stats.nodes} tasks, and there are only {splits} splits. Tighten the bound: "
            "how early could the work end at the very best?"
        )


lesson = Lesson(check_children, check_solution, check_bound, check_range, check_two_machines)
