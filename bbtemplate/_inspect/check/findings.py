"""What a check tells its caller."""

import textwrap
from collections.abc import Callable
from typing import Any

import attrs

from bbtemplate._errors import brief

# Causes come before their effects: a wrong bound, say, also gives a wrong answer.
KINDS = (
    "error",
    "roots",
    "incumbent",
    "mutation",
    "repeatability",
    "progress",
    "bound",
    "answer",
    "pickling",
    "leaf",
)
_ENDS_SHOWN = 6


@attrs.frozen(kw_only=True, eq=False)
class Finding:
    """One fault of one rule, at the shallowest task that was seen to show it.

    These are the kinds of fault:

    - `"bound"`: A solution beats the bound of its own task, or of an ancestor.
    - `"answer"`: A search loses the best solution: to `prune`, `dominance`, `bound`, or a rule that
      misuses `incumbent`.
    - `"mutation"`: A rule changes its task (a `functools.cached_property` is fine), or reuses a
      list or array that it has handed over.
    - `"repeatability"`: A rule answers differently when asked again, in another order, or in a
      larger batch. Two differences are allowed, because warm-started solvers cause them: `branch`
      may give other children if the best solution in them is equally good, and `candidate` may give
      another solution after other tasks were bounded.
    - `"progress"`: A child equals an ancestor, or a path reaches `max_depth`, and its bound has
      stopped changing at a value that does not prune it.
    - `"pickling"`: A task or a solution does not pickle.
    - `"error"`: A rule raises an exception, or returns something of the wrong form.
    - `"roots"`: There is no root.
    - `"incumbent"`: A rule assigns to `self.incumbent`.
    - `"leaf"`: A task has no children, yet its bound beats the answer. A limit on the depth in
      `branch` does this; use `indivisible` for such a limit. A loose bound on a true leaf looks the
      same and is legal, so this is only one of the report's `doubts`. It is also a warning if no
      leaf has a candidate as good as its bound.

    Attributes:
        kind: One of the kinds above.
        rule: The name of the method to look at.
        message: The fault and its remedy, in plain words.
        path: The tasks from a root down to the offending one; none if `roots` itself is at fault.

    Example:
        >>> import bbtemplate as bb
        >>> class Pick(bb.Problem):  # the largest of three numbers
        ...     sense = "max"
        ...     def roots(self): return [3, 9, 5]
        ...     def bound(self, task): return 4  # too low
        ...     def branch(self, task): return []
        ...     def candidate(self, task): return task, f"take {task}"
        >>> try:
        ...     bb.check_problem(Pick())
        ... except bb.CheckError as error:
        ...     finding = error.findings[0]
        >>> finding.kind, finding.rule, finding.task
        ('bound', 'bound', 9)
    """

    kind: str
    rule: str
    message: str
    path: tuple[Any, ...]

    @property
    def task(self) -> Any:
        """The offending task."""
        return self.path[-1] if self.path else None

    def __str__(self) -> str:
        steps = [f"{depth:>5}  {describe(task)}" for depth, task in enumerate(self.path)]
        if len(steps) > 2 * _ENDS_SHOWN + 1:
            steps[_ENDS_SHOWN:-_ENDS_SHOWN] = ["  ..."]
        heading = ["The path from the root to this task:"] if steps else []
        return "\n".join([*textwrap.wrap(self.message, 88), *heading, *steps])


class CheckError(AssertionError):
    """`check_problem` found faults in the rules. The message shows them all.

    Attributes:
        findings: A `Finding` for each kind of fault and rule, causes before their effects.

    Example:
        >>> import bbtemplate as bb
        >>> class Pick(bb.Problem):  # the largest of three numbers
        ...     sense = "max"
        ...     def roots(self): return [3, 9, 5]
        ...     def bound(self, task): return 4  # too low
        ...     def branch(self, task): return []
        ...     def candidate(self, task): return task, f"take {task}"
        >>> bb.check_problem(Pick())
        Traceback (most recent call last):
        CheckError: the rules have 2 faults...
    """

    def __init__(self, findings: tuple[Finding, ...]) -> None:
        super().__init__(findings)
        self.findings = findings

    def __str__(self) -> str:
        count = len(self.findings)
        heading = "the rules have a fault." if count == 1 else f"the rules have {count} faults."
        return "\n\n".join([heading, *map(str, self.findings)])


@attrs.frozen(kw_only=True)
class CheckReport:
    """What a check that passed has covered.

    Attributes:
        exhaustive: Whether the whole tree was explored.
        timed_out: Whether `time_limit` cut any part of the check short.
        nodes: Tasks examined.
        depth: The depth of the deepest of them.
        dives: Random descents made, if the tree was too large to explore in full.
        solves: Searches that ran to the end. With none, little is known of `prune` and `dominance`.
        value: The best value among the tasks examined: if `exhaustive`, the optimum by brute force.
        doubts: A `Finding` for each thing that is legal, but is often a mistake.

    Example:
        >>> import bbtemplate as bb
        >>> class Pick(bb.Problem):  # the largest of three numbers
        ...     sense = "max"
        ...     def roots(self): return [3, 9, 5]
        ...     def bound(self, task): return task
        ...     def branch(self, task): return []
        ...     def candidate(self, task): return task, f"take {task}"
        >>> report = bb.check_problem(Pick())
        >>> report.exhaustive, report.nodes, report.value
        (True, 3, 9)
    """

    exhaustive: bool
    timed_out: bool
    nodes: int
    depth: int
    dives: int
    solves: int
    value: float | None
    doubts: tuple[Finding, ...] = ()

    def __str__(self) -> str:
        tasks = f"all {self.nodes:,} tasks"
        if not self.exhaustive:
            tasks = f"a sample of {self.nodes:,} tasks (to depth {self.depth:,})"
        best = "None gave a solution" if self.value is None else f"The best value is {self.value}"
        more = " The time ran out: raise time_limit to cover more." if self.timed_out else ""
        verdict = f"No fault found in {tasks} and {self.solves} full searches. {best}.{more}"
        return "\n\n".join([verdict, *(f"But look at this:\n{doubt}" for doubt in self.doubts)])

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """A notebook shows the sentence."""
        printer.text(str(self))


class Findings:
    """Collects one finding for each kind and rule, since one bug shows in many tasks."""

    def __init__(self, skipped: set[str]) -> None:
        self._skipped = skipped
        self._found: dict[tuple[str, str], Finding] = {}
        self.cause: Exception | None = None
        """The first exception that a rule raised."""

    def add(self, kind: str, rule: str, message: str, path: Callable[[], tuple[Any, ...]]) -> bool:
        """Note a fault, and say whether its kind counts."""
        if kind not in self._skipped and (kind, rule) not in self._found:
            self._found[kind, rule] = Finding(kind=kind, rule=rule, message=message, path=path())
        return kind not in self._skipped

    def __bool__(self) -> bool:
        return bool(self._found)

    @property
    def forbid_solving(self) -> bool:
        """Whether a search would only crash, or show the same faults less clearly."""
        return any(kind not in ("bound", "pickling") for kind, _ in self._found)

    def in_order(self) -> tuple[Finding, ...]:
        return tuple(sorted(self._found.values(), key=lambda finding: KINDS.index(finding.kind)))


def describe(value: object) -> str:
    return " ".join(brief(value).split())
