"""The checks of lesson 2. They drive a queue by hand, and watch a loop call the rules."""

import itertools
import math
import random
from collections.abc import Callable, Iterator
from typing import Any

import bbtemplate as bb
from coursekit.checking import Lesson, Mistake, as_pair

Node = bb.Node[str]
Objection = Callable[[Node, list[Node], list[Node]], str | None]
"""Why a node should not have been popped, given the nodes held and those new since the last pop."""


def scripts() -> Iterator[list[int | None]]:
    """Bounds to push, and None for a pop. Short scripts come first, to make short messages."""
    chance = random.Random(0)
    for length, _ in itertools.product(range(1, 13), range(15)):
        yield [chance.choice([None, None, None, 10, 20, 30, 40, 50]) for _ in range(length)]


def named(node: Node) -> str:
    return f"{node.task} (bound {node.bound})"


def drive(kind: Any, objection: Objection) -> None:
    used = kind()
    used.push(bb.Node("a", 10, 0, 1))
    if len(kind()):
        raise Mistake("A new queue holds the nodes of an older one. Make its list in __init__.")
    for script in scripts():
        queue, story = kind(), []
        held: list[Node] = []
        new: list[Node] = []
        for number, bound in enumerate([*script, *[None] * len(script)]):
            if bound is not None:
                node = bb.Node(chr(ord("a") + number), bound, depth=number % 3, id=number + 1)
                queue.push(node)
                story.append(f"push {named(node)}")
                held, new = [*held, node], [*new, node]
            elif held:
                node = queue.pop()
                if node not in held:
                    raise Mistake(f"{after(story)}pop() gave {node!r}, not a node that it held.")
                if reason := objection(node, held, new):
                    raise Mistake(f"{after(story)}pop() gave {named(node)}. But {reason}.")
                story.append(f"pop {node.task}")
                held, new = [other for other in held if other is not node], []
            compare_contents(queue, held, story)


def after(story: list[str]) -> str:
    return f"After these calls: {', '.join(story) or 'none'};\n"


def compare_contents(queue: Any, held: list[Node], story: list[str]) -> None:
    if len(queue) != len(held):
        raise Mistake(f"{after(story)}len() gave {len(queue)}, and not {len(held)}.")
    seen = list(itertools.islice(queue, len(held) + 1))
    if len(seen) != len(held) or any(node not in seen for node in held):
        raise Mistake(
            f"{after(story)}iterating gave {seen}. It must give each node that is held, and "
            f"nothing else: {', '.join(map(named, held))}."
        )
    if len(queue) != len(held):
        raise Mistake(f"{after(story)}iterating changed the queue. It must only look.")


def check_oldest_first(kind: Any) -> None:
    def objection(node: Node, held: list[Node], new: list[Node]) -> str | None:
        return None if node is held[0] else f"{named(held[0])} has waited longer"

    drive(kind, objection)


def a_better_one(node: Node, rivals: list[Node]) -> str | None:
    better = [rival for rival in rivals if rival.bound < node.bound]
    return f"{named(better[0])} has a lower bound, and we minimise" if better else None


def check_best_first(kind: Any) -> None:
    drive(kind, lambda node, held, new: a_better_one(node, held))


def check_diver(kind: Any) -> None:
    def objection(node: Node, held: list[Node], new: list[Node]) -> str | None:
        if new and node not in new:
            return f"{named(new[0])} was pushed since the last pop, so the dive must go on"
        return a_better_one(node, new or held)

    drive(kind, objection)


class WatchedTree:
    """The four rules over a written-out tree. The children of "a" are "aa", "ab" and so on."""

    sense = "min"

    def __init__(self, tasks: dict[str, tuple[int, int | None]]) -> None:
        self.tasks = tasks  # the bound of each, and the value of its candidate
        self.best_seen = math.inf
        self.branched: set[str] = set()

    def roots(self) -> Iterator[str]:
        return (task for task in self.tasks if len(task) == 1)

    def bound(self, task: str) -> int:
        return self.tasks[task][0]

    def candidate(self, task: str) -> tuple[int, str] | None:
        if (value := self.tasks[task][1]) is None:
            return None
        self.best_seen = min(self.best_seen, value)
        return value, f"solution of {task}"

    def branch(self, task: str) -> Iterator[str]:
        if task in self.branched:
            raise Mistake(f"{self}\nYour loop branched {task} twice. Does it leave the pool?")
        if self.bound(task) > self.best_seen:
            raise Mistake(
                f"{self}\nYour loop branched {task}, though it had seen a solution of value "
                f"{self.best_seen}. Compare a task's bound with the incumbent when it is selected."
            )
        self.branched.add(task)
        return (child for child in self.tasks if child[:-1] == task)

    def __str__(self) -> str:
        lines = [
            f"{'    ' * len(task)}{task}: bound {bound}, candidate {value}"
            for task, (bound, value) in self.tasks.items()
        ]
        return "\n".join(["In this tree:", *lines])


def trees() -> Iterator[WatchedTree]:
    chance = random.Random(0)

    def grow(task: str, floor: int, levels: int) -> Iterator[tuple[str, tuple[int, int | None]]]:
        bound = floor + chance.randint(0, 5)
        yield task, (bound, chance.choice([None, bound + chance.randint(0, 6)]))
        for letter in "ab" if levels else "":
            yield from grow(task + letter, bound, levels - 1)

    for levels, roots, _ in itertools.product(range(3), ("a", "ab"), range(12)):
        yield WatchedTree({name: task for root in roots for name, task in grow(root, 10, levels)})


def check_search(search: Any) -> None:
    for tree in trees():
        found = as_pair(search(tree), "search(problem)", "(value, solution)")
        values = {task: value for task, (_, value) in tree.tasks.items() if value is not None}
        best = min(values.values(), default=math.inf)
        winners = [f"solution of {task}" for task in values if values[task] == best]
        right = [(best, solution) for solution in winners or (None,)]
        if found not in right:
            raise Mistake(f"{tree}\nYour loop gave {found}, and not {right[0]}.")


lesson = Lesson(check_oldest_first, check_best_first, check_diver, check_search)
