"""The steps of the check. Every rank takes the same steps, so none waits for ever.

A difference in data or code refuses the job, unless it has an excuse, as a rank's own number or a
cache has. An excuse holds only if the rules then answer alike in a trial on every rank.
"""

import math
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

import attrs

from bbtemplate._checkpoint.identity import Identity, identify, named_values, rank_differences
from bbtemplate._errors import ParallelError, warn
from bbtemplate._job.agreement.excuses import Difference, Excuse, judge, note_blanks, view
from bbtemplate._job.agreement.sketch import Sketch
from bbtemplate._job.agreement.trial import Trial, first_difference
from bbtemplate._options import Settings
from bbtemplate._problem import AnyProblem
from bbtemplate._transport.mpi import MpiTransport

Value = TypeVar("Value")

_MUST_AGREE = "abs_gap", "rel_gap", "keep", "within", "cutoff"  # they say what the answer is
_AS_ON_RANK_0 = "balancing", "budgets", "node_limit", "record_path", "target"
_ROUNDING = 1e-14


class Agreement:
    """The outcome of the check, the same on every rank."""

    def __init__(self, problem: AnyProblem[Any], settings: Settings, transport: MpiTransport):
        self._problem, self._transport = problem, transport
        self.settings = settings
        """The options, with those that hold for the whole job taken from rank 0."""
        self.spent: Counter[str] = Counter()
        """What the check has cost on all ranks together."""
        self.refusal: ParallelError | None = None
        if transport.size == 1:
            return
        try:
            self._compare_options()
            self._compare_problems()
        except _Different as different:
            self.refusal = ParallelError(
                f"the ranks hold different problems: {different}. Ranks search one tree together, "
                "so each must build the same problem: seed random data, or broadcast it. To let "
                "each rank solve its own problem, pass comm=None. If the difference cannot affect "
                "the answer, leave it out of the problem's fingerprint()."
            )

    def _compare_options(self) -> None:
        own = {name: getattr(self.settings, name) for name in _MUST_AGREE + _AS_ON_RANK_0}
        first, *others = self._transport.gather(own | {"budgets": dict(own["budgets"] or {})})
        for rank, other in enumerate(others, 1):
            for name in _MUST_AGREE:
                if not _is_close(first[name], other[name]):
                    raise _Different(
                        f"{name} is {first[name]} on rank 0 and {other[name]} on rank {rank}"
                    )
        self.settings = attrs.evolve(self.settings, **first)

    def _compare_problems(self) -> None:
        identity = _or_none(lambda: identify(self._problem))
        differences, is_unreadable = self._differences(identity)
        if not differences and not is_unreadable:
            return
        if certain := [one.name for one in differences if one.is_declared and not one.excuse]:
            raise _Different(f"they differ in {_listed(certain)}")
        symptom, changed, steps = self._try_out(identity)
        unexcused = [one.name for one in differences if not one.excuse and one.name not in changed]
        if symptom or unexcused:
            names = unexcused or [one.name for one in differences] or ["what cannot be inspected"]
            raise _Different(f"they differ in {_listed(names)}" + (symptom and f", and {symptom}"))
        doubts = [one.name for one in differences if one.excuse is Excuse.POSSIBLE or not steps]
        if (
            doubts := [name for name in doubts if name not in changed]
        ) and not self._transport.rank:
            warn(
                f"the problems of the ranks differ in {_listed(doubts)}. No effect on the rules "
                "was seen, so the search goes on; if there is one, its result is false. To let "
                "each rank solve its own problem, pass comm=None.",
                RuntimeWarning,
            )

    def _differences(self, own: Identity | None) -> tuple[list[Difference], bool]:
        """What differs by more than rounding, and whether something could not be compared."""
        problem, transport = self._problem, self._transport
        first = self._from_rank_0(own)
        names = rank_differences(first, own) if first and own else None
        reports = transport.gather((names, bool(own and own.unreadable)))
        if own is None or any(names is None for names, _ in reports):
            return [Difference("fingerprint(), which failed", Excuse.POSSIBLE)], True
        names = sorted({name for names, _ in reports for name in names})
        note_blanks(problem, own, names)
        is_unreadable = any(is_unreadable for _, is_unreadable in reports)
        if not names:
            return [], is_unreadable
        values = _or_none(lambda: named_values(problem)) or {}
        sketches = {name: _or_none(partial(Sketch.of, values.get(name))) for name in names}
        theirs = self._from_rank_0(sketches)
        close = {
            name for name in values.keys() & names if _is_rounding(sketches[name], theirs[name])
        }
        views = [view(problem, own, n, values.get(n), transport.rank, n in close) for n in names]
        by_name = zip(names, zip(*transport.gather(views), strict=True), strict=True)
        return [one for name, seen in by_name if (one := judge(name, seen))], is_unreadable

    def _try_out(self, identity: Identity | None) -> tuple[str, set[str], int]:
        """Ask the same questions on every rank.

        Returns how the answers differ, if they do; the names of what the rules changed; and how
        many answers were compared.
        """
        limits = self.settings.budgets or {}
        trial = Trial({name: limit / self._transport.size for name, limit in limits.items()})
        trial.run(self._problem, identity)
        theirs = self._from_rank_0(trial.trace)
        step = first_difference(theirs, trial.trace)
        report = step, len(trial.trace), trial.has_spoilt, trial.spent, trial.changed
        steps, lengths, spoilt, spent, changed = zip(*self._transport.gather(report), strict=True)
        self.spent = sum(spent, Counter())
        symptoms = [
            f"{theirs[step][0]} answers differently on ranks 0 and {rank}"
            for rank, step in enumerate(steps)
            if step is not None and step < min(lengths)  # or some rank does not repeat itself
        ]
        symptoms += ["their rules keep a state that a trial has changed"] * any(spoilt)
        return next(iter(symptoms), ""), set().union(*changed), min(lengths)

    def _from_rank_0(self, value: Value) -> Value:
        first: Value = self._transport.gather(None if self._transport.rank else value)[0]
        return first


class _Different(Exception):
    """Raised on all ranks at the same step."""


def _is_rounding(one: Sketch | None, other: Sketch | None) -> bool:
    return bool(one and other and one.floats.size and one.is_close(other, _ROUNDING))


def _is_close(one: float | None, other: float | None) -> bool:
    return one == other if one is None or other is None else math.isclose(one, other)


def _or_none(compute: Callable[[], Value]) -> Value | None:
    """A rank that left by an exception would keep the others waiting."""
    with suppress(Exception):
        return compute()
    return None


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - 8} more" if len(names) > 8 else ""
    return ", ".join(names[:8]) + more
