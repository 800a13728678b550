"""Problems that go through a set of strings: `python -m tests.template.orders [JSON]`.

Each chooses the four heaviest of ten items. The program solves them all, and prints the outcomes.
"""

import json
import sys
import warnings

import bbtemplate as bb

from .jobs import say

SIZES = {f"item {i}": 3 + i * i for i in range(10)}
OPTIMUM = sum(sorted(SIZES.values())[-4:])


class ByPlace(bb.Problem):
    """A task says how many items are decided, which means something else in another order."""

    sense = "max"

    def __init__(self):
        self.names = set(SIZES)

    def order(self):
        return list(self.names)

    def roots(self):
        return [(0, ())]

    def bound(self, task):
        return self.candidate(task)[0] + sum(map(SIZES.get, self.order()[task[0] :]))

    def branch(self, task):
        depth, taken = task
        for name in self.order()[depth : depth + 1]:
            if len(taken) < 4:
                yield depth + 1, (*taken, name)
            yield depth + 1, taken

    def candidate(self, task):
        return sum(map(SIZES.get, task[1])), task[1]


class MadeInARule(ByPlace):
    def order(self):
        return [*{name for name in SIZES}]  # noqa: C416


class InADict(ByPlace):
    def __init__(self):
        self.names = dict.fromkeys(set(SIZES))


class InAList(ByPlace):
    def __init__(self):
        self.names = list(set(SIZES))


class Sorted(ByPlace):
    def order(self):
        return sorted(self.names)


class AnyNext(ByPlace):
    """Branches on any item. The tasks differ between processes, but each speaks for itself."""

    def roots(self):
        return [(frozenset(self.names), ())]

    def bound(self, task):
        return self.candidate(task)[0] + sum(map(SIZES.get, task[0]))

    def branch(self, task):
        left, taken = task
        for name in list(left)[:1]:
            if len(taken) < 4:
                yield left - {name}, (*taken, name)
            yield left - {name}, taken


SEEN = set()


class Remembering(Sorted):
    """Would skip the tasks that were sampled, if that left a trace."""

    def branch(self, task):
        is_new = task not in SEEN
        SEEN.add(task)
        return super().branch(task) if is_new else []


def main(folder=None, **options):
    for kind in ByPlace, MadeInARule, InADict, InAList, Sorted, AnyNext, Remembering:
        path = folder and f"{folder}/{kind.__name__}"
        with warnings.catch_warnings(record=True) as seen:
            warnings.simplefilter("always")
            try:
                outcome = {"value": bb.solve(kind(), checkpoint=path, **options).value}
            except (bb.CheckpointError, bb.ParallelError) as error:
                outcome = {"refusal": str(error)}
        if bb.is_main_rank():
            say(name=kind.__name__, warnings=" ".join(str(w.message) for w in seen), **outcome)


if __name__ == "__main__":
    main(**json.loads(sys.argv[1]))
