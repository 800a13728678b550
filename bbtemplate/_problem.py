"""What a user writes: the rules of a problem, one task at a time or over arrays of tasks."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, Generic, TypeAlias, cast

import numpy as np
from typing_extensions import TypeVar

from bbtemplate._rules.run import RUN, Figure, overridable, run_of
from bbtemplate._values.digest import attributes, data_read_by

Task = TypeVar("Task", default=Any)
Solution = TypeVar("Solution", default=Any)
Array: TypeAlias = np.ndarray[Any, Any]

Item = TypeVar("Item")
Answer = TypeVar("Answer")


class Rules:
    """What `Problem` and `BatchProblem` have in common. `Problem` describes the attributes."""

    sense: str
    incumbent = Figure()
    cutoff = Figure()
    map_width = cast(int, overridable(property(lambda self: run_of(self).map_width)))
    rank_count = cast(int, overridable(property(lambda self: run_of(self).rank_count)))

    @overridable
    def offer(self, value: float, solution: object) -> bool:
        """Hand in a feasible solution, and learn whether it was kept.

        Any rule may call this, as often as it likes. Unlike a candidate, the solution may lie
        outside the rule's task, as one from a local search does.
        """
        return run_of(self).offer_value(value, solution)

    def spend(self, name: str, amount: int = 1) -> None:
        """Declare costly work before doing it. The totals are in `result.stats.counts`.

        If the work would exceed `budgets[name]`, or the run has to stop, this call leaves the
        rule by an exception that the template catches, and the task stays open. Outside a search
        it does nothing.
        """
        run_of(self).spend(name, amount)

    def remaining(self, name: str) -> float:
        """How much this process may still `spend` on `name`; infinite without a budget."""
        return run_of(self).remaining(name)

    @overridable
    def map(
        self, function: Callable[[Item], Answer], items: Iterable[Item], spend: str | None = None
    ) -> Iterator[tuple[int, Answer]]:
        """Make costly calls, on all processes of the job at once if that pays.

        Gives `(index, function(items[index]))` for each item, in the order in which the calls end.
        Each call spends one unit of the budget named `spend`. At a limit the calls under way are
        still given, and then the rule is left as by `spend`. So record each answer as it comes.
        """
        return run_of(self).map(function, items, spend)

    @overridable
    def memo(self, name: str) -> dict[Any, Any]:
        """A dict for facts that were costly to learn, such as the values of a slow function.

        Each process fills its own. Checkpoints and `result.memos` hold the union of them all, and
        a resumed search starts with it. Outside a search it is a new, empty dict.
        """
        return run_of(self).memo(name)

    def fingerprint(self) -> Mapping[str, object]:
        """The named data that make this instance what it is.

        A checkpoint is resumed only by a problem with the same data and the same rules. By default
        the data is the instance's attributes, and all that its rules read, also through helpers.
        If you override this, only the items that you return count as data. Do so to leave out
        what does not affect the answer, or to stand in for what cannot be read, such as a solver.
        A `Fingerprint` can also say how the items are to be compared.
        """
        own = [cls for cls in type(self).__mro__ if cls.__module__ != __name__]
        data = data_read_by(own) | attributes(self)
        return {name: data[name] for name in data.keys() - {RUN, "sense", "batch_size"}}


class Problem(Rules, ABC, Generic[Task, Solution]):
    """The rules of a branch and bound, one task at a time.

    A task is a part of the search space: any picklable value, never mutated. It need not be
    comparable or hashable. Set `sense` and write `roots`, `bound`, `branch` and `candidate`; the
    other rules are optional. With types, subclass `Problem[Task, Solution]`.

    Values may be floats, NumPy scalars, or integers and fractions, which are compared exactly. NaN
    is an error. *Infinitely bad* means `-inf` for `"max"`, and `inf` for `"min"`.

    Attributes:
        sense: `"max"` or `"min"`. There is no default.
        incumbent: In a rule, the value that a solution must beat to be of use: the best so far or,
            under `keep` or `within`, the worst still wanted. Infinitely bad until one is known. It
            is the only figure by which a rule may discard part of a task.
        cutoff: `incumbent`, moved by the allowed gap: a task whose bound does not beat it is
            dropped. A costly `bound` may stop refining here, but must still return a true bound.
        map_width: How many calls of `map` can run at once.
        rank_count: How many ranks the job has; 1 outside a search.

    Example:
        >>> import bbtemplate as bb
        >>> class SubsetSum(bb.Problem):  # a task is (the sum so far, the numbers left)
        ...     sense = "max"
        ...     def roots(self): yield 0, (31, 27, 19, 12, 8, 5)
        ...     def bound(self, task): return min(60, task[0] + sum(task[1]))
        ...     def candidate(self, task): return task[0], task
        ...     def branch(self, task):
        ...         total, left = task
        ...         for i, number in enumerate(left):
        ...             if total + number <= 60:
        ...                 yield total + number, left[i + 1 :]
        >>> bb.solve(SubsetSum()).value
        59
    """

    @abstractmethod
    def roots(self) -> Iterable[Task]:
        """The tasks that together cover the whole search space.

        The search calls this on rank 0, and on a resume only if it starts again or uses beams.
        Other ranks call it only to find out whether they hold the same problem.
        """

    @abstractmethod
    def bound(self, task: Task, /) -> float:
        """A value that no solution in `task` beats; infinitely bad if it holds none.

        If the parent's bound is tighter, the template uses that.
        """

    @abstractmethod
    def branch(self, task: Task, /) -> Iterable[Task]:
        """Smaller tasks that cover `task`; none if its candidate is all there is to it."""

    @abstractmethod
    def candidate(self, task: Task, /) -> tuple[float, Solution] | None:
        """A feasible `(value, solution)` if `task` shows one, or else None.

        It is called right after `bound`, and only if the bound beats `incumbent`. So it never gets
        an infeasible task.
        """

    def prune(self, task: Task, /) -> bool:
        """True to discard `task` although its bound says otherwise. Called after `candidate`."""
        return False

    def priority(self, task: Task, /) -> float | tuple[float, ...]:
        """The order for `selection="priority"` and `"beam"`: larger goes first, in either sense.

        In a tuple, the later numbers break ties. Without this rule, `"priority"` is refused.
        """
        return 0.0

    def dominance(self, task: Task, /) -> tuple[Hashable, float | tuple[float, ...] | None] | None:
        """`(state, value so far)`: of tasks in the same state, only the best goes on.

        With `(state, (value, value, ...))`, a task is dropped if another in its state is at least
        as good in every value. Each value is in the problem's sense, so negate one for which the
        opposite is better.

        Whatever completes a task must also complete one in the same state that is at least as
        good, and to no worse a solution. `(state, None)` says that tasks in the same state are the
        very same task, reached twice. None exempts the task.
        """
        return None

    def indivisible(self, task: Task, /) -> bool:
        """True if `task` may hold more solutions, but must not be split, as at a limit on depth.

        It is called when the task is selected. The task's bound then stays in the result.
        """
        return False


class BatchProblem(Rules, ABC, Generic[Solution]):
    """The rules of `Problem` over NumPy arrays, so that Python runs once for many tasks.

    The first axis of `tasks` runs over tasks; the shape and dtype of a row are the problem's to
    choose, and structured dtypes are allowed. Rules neither change the arrays they get, nor reuse
    the arrays they return. `offer`, `spend`, `remaining`, `map`, `memo` and `fingerprint` are as
    in `Problem`.

    Attributes:
        batch_size: The most tasks branched in one call. Batches start at one task and grow with the
            search.
        sense: `"max"` or `"min"`. There is no default.
        incumbent: As in `Problem`, as are `cutoff`, `map_width` and `rank_count`.

    Example:
        >>> import bbtemplate as bb
        >>> import numpy as np
        >>> class Root(bb.BatchProblem):  # the largest n with n * n <= 2000; a task is [low, high]
        ...     sense = "max"
        ...     def roots(self): return np.array([[0, 2000]])
        ...     def bound(self, tasks):
        ...         return np.where(tasks[:, 0] ** 2 <= 2000, tasks[:, 1], -np.inf)
        ...     def candidate(self, tasks): return tasks[:, 0], tasks[:, 0]
        ...     def branch(self, tasks):
        ...         parents = np.flatnonzero(tasks[:, 0] < tasks[:, 1])
        ...         low, high = tasks[parents].T
        ...         halves = np.c_[low, (low + high) // 2], np.c_[(low + high) // 2 + 1, high]
        ...         return np.vstack(halves), np.tile(parents, 2)
        >>> bb.solve(Root()).value
        44
    """

    batch_size: int = 4096

    @abstractmethod
    def roots(self) -> Array:
        """The tasks that cover the whole search space. They set the shape and dtype of a row."""

    @abstractmethod
    def bound(self, tasks: Array, /) -> Array:
        """For each task, a value that no solution in it beats."""

    @abstractmethod
    def branch(self, tasks: Array, /) -> tuple[Array, Array]:
        """`(children, parents)`, where `children[i]` is a child of `tasks[parents[i]]`."""

    @abstractmethod
    def candidate(self, tasks: Array, /) -> tuple[Array, Sequence[Solution] | Array] | None:
        """`(values, solutions)`, as many as the tasks show, or None. It gets feasible tasks only.

        Infinitely bad values are skipped. Under `keep` or `within`, return every solution, not
        just the best.
        """

    def prune(self, tasks: Array, /) -> Array:
        """For each task, whether it can be discarded although its bound says otherwise."""
        return np.zeros(len(tasks), dtype=bool)

    def priority(self, tasks: Array, /) -> Array:
        """For each task, its order under `"priority"` and `"beam"`: larger goes first."""
        return np.zeros(len(tasks))

    def dominance(self, tasks: Array, /) -> tuple[Array, Array | tuple[Array, ...] | None] | None:
        """`(states, values so far)`, a row for each task, as in `Problem.dominance`.

        Several values are the columns of a matrix, or a tuple of arrays.
        """
        return None

    def indivisible(self, tasks: Array, /) -> Array:
        """For each task, whether it is to be kept with its bound instead of being split."""
        return np.zeros(len(tasks), dtype=bool)


AnyProblem: TypeAlias = Problem[Any, Solution] | BatchProblem[Solution]


def overrides(problem: Rules, name: str) -> bool:
    """Whether the problem has its own version of the optional rule `name`."""
    rule = getattr(problem, name)
    defaults = getattr(Problem, name), getattr(BatchProblem, name)
    return callable(rule) and getattr(rule, "__func__", None) not in defaults
