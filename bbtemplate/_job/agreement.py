"""Checking, before they search together, that the ranks hold the same problem.

Each MPI rank builds its own. If a value differs, the rules may not care: that holds if they answer
alike in a trial. A trial would miss one wrong entry of a table, so numbers are also tried as zeros.
Where that cannot be done, only a single value or a cache may differ.

Workers and simulated ranks get copies of one problem, which differ only in the order of sets.
"""

import datetime
import enum
import math
import numbers
import os
import pickle
import re
from collections import Counter, deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import attrs
import numpy as np

from bbtemplate._checkpoint.identity import (
    Identity,
    identify,
    named_values,
    rank_differences,
    reordered,
    set_order,
)
from bbtemplate._checkpoint.identity.sketch import Sketch
from bbtemplate._checkpoint.identity.trial import Trial, first_difference
from bbtemplate._checkpoint.wording import listed
from bbtemplate._errors import ParallelError, warn
from bbtemplate._options import Settings, has_owners
from bbtemplate._problem import AnyProblem, Rules

if TYPE_CHECKING:
    from bbtemplate._transport.mpi import MpiTransport

Value = TypeVar("Value")

_MUST_AGREE = "abs_gap", "rel_gap", "keep", "within", "cutoff"  # they say what the answer is
_AS_ON_RANK_0 = "balancing", "budgets", "node_limit", "record_path", "target"
_STRATEGY = re.compile(r"(class|bound\(\)|priority\(\))( in .*)?")  # any true bound will do
_TEXTS = str, os.PathLike
_SINGLE_VALUES = (
    *(numbers.Number, *_TEXTS, bytes, type(None), enum.Enum, datetime.date, datetime.timedelta),
    *(np.bool_, np.random.SeedSequence),
)
_ROUNDING = 1e-14

_once_blank: set[tuple[type, str]] = set()
"""What is blank on all ranks at one solve, and differs at a later one, is a counter or a cache."""


class _Difference(NamedTuple):
    name: str
    may_be_harmless: bool
    is_declared: bool = False
    """The problem itself says that it matters, so no trial is needed to refuse."""


class _Local(NamedTuple):
    """What one rank knows of a value that differs."""

    is_rounding: bool
    has_own_pid: bool
    """It is the id of the process, or a text with it, such as the name of a scratch file."""
    is_single: bool
    is_filled_later: bool
    is_probed: bool
    """It is in a black box, and is no array of floats, as the box's real data would be."""
    is_declared: bool


class Agreement:
    """The outcome of the check of MPI ranks. All take the same steps, so none waits for ever."""

    def __init__(self, problem: AnyProblem[Any], settings: Settings, transport: "MpiTransport"):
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
            identity = _or_none(lambda: identify(problem))
            self._compare_problems(identity)
            self._compare_orders(identity)
        except ParallelError as refusal:  # on all ranks at the same step
            self.refusal = refusal

    def _compare_options(self) -> None:
        own = {name: getattr(self.settings, name) for name in _MUST_AGREE + _AS_ON_RANK_0}
        first, *others = self._transport.gather(own | {"budgets": dict(own["budgets"] or {})})
        for rank, other in enumerate(others, 1):
            for name in _MUST_AGREE:
                if not _is_close(first[name], other[name]):
                    raise _refusal(
                        f"{name} is {first[name]} on rank 0 and {other[name]} on rank {rank}"
                    )
        self.settings = attrs.evolve(self.settings, **first)
        self._compare_selections()

    def _compare_selections(self) -> None:
        """Ranks that own states take their steps together. With several selections, they steal."""
        own = self.settings.selection
        selections = set(self._transport.gather(own if isinstance(own, str) else "a queue"))
        if len(selections) > 1 and "beam" in selections:
            raise _refusal('only some of them have selection="beam"')
        if len(selections) > 1 and has_owners(self._problem, self.settings):
            self.settings = attrs.evolve(self.settings, balancing="steal")

    def _compare_problems(self, identity: Identity | None) -> None:
        differences, is_unreadable = self._differences(identity)
        if not differences and not is_unreadable:
            return
        if declared := [one.name for one in differences if one.is_declared]:
            raise _refusal(f"they differ in {listed(declared)}")
        limits = self.settings.budgets or {}
        trial = Trial({name: limit / self._transport.size for name, limit in limits.items()})
        symptom, changed = self._try_out(trial, identity)
        unexplained = [one for one in differences if one.name not in changed]
        harmful = [one.name for one in unexplained if self._matters(one, trial, bool(symptom))]
        self.spent = sum(self._transport.gather(trial.spent), Counter())
        if symptom or harmful:
            names = harmful or [one.name for one in differences] or ["what cannot be inspected"]
            raise _refusal(f"they differ in {listed(names)}" + (symptom and f", and {symptom}"))
        if unexplained and not self._transport.rank:
            warn(
                f"the problems of the ranks differ in {listed([d.name for d in unexplained])}. No "
                "effect on the rules was seen, so the search goes on; if there is one, its result "
                "is false. If there can be none, leave it out of the problem's fingerprint(). To "
                "let each rank solve its own problem, pass comm=None.",
                RuntimeWarning,
            )

    def _matters(self, difference: _Difference, trial: Trial, is_refused: bool) -> bool:
        ask = partial(trial.depends_on, self._problem, difference.name)
        answers = self._transport.gather(None if is_refused else _or_none(ask))
        return any(answers) or (None in answers and not difference.may_be_harmless)

    def _differences(self, own: Identity | None) -> tuple[list[_Difference], bool]:
        """What differs by more than rounding, and whether something could not be compared."""
        problem, transport = self._problem, self._transport
        first = self._from_rank_0(own)
        names = rank_differences(first, own) if first and own else None
        reports = transport.gather((names, bool(own and own.unreadable)))
        if own is None or any(names is None for names, _ in reports):
            return [_Difference("fingerprint(), which failed", may_be_harmless=True)], True
        names = sorted({name for names, _ in reports for name in names})
        blanks = (name for name, part in own.parts.items() if part.blank and name not in names)
        _once_blank.update((type(problem), name) for name in blanks)
        is_unreadable = any(is_unreadable for _, is_unreadable in reports)
        if not names:
            return [], is_unreadable
        values = _or_none(lambda: named_values(problem)) or {}
        sketches = {name: _or_none(partial(Sketch.of, values.get(name))) for name in names}
        theirs = self._from_rank_0(sketches)
        close = {n for n in values.keys() & names if _is_rounding(sketches[n], theirs[n])}
        local = [_describe(problem, own, name, values.get(name), name in close) for name in names]
        by_name = zip(names, zip(*transport.gather(local), strict=True), strict=True)
        return [one for name, seen in by_name if (one := _judge(name, seen))], is_unreadable

    def _try_out(self, trial: Trial, identity: Identity | None) -> tuple[str, set[str]]:
        """Ask the same questions on every rank.

        Returns how the answers differ, if they do, and the names of what the rules changed.
        """
        trial.run(self._problem, identity)
        theirs = self._from_rank_0(trial.trace)
        step = first_difference(theirs, trial.trace)
        report = step, len(trial.trace), trial.has_spoilt, trial.changed
        steps, lengths, spoilt, changed = zip(*self._transport.gather(report), strict=True)
        symptoms = [
            f"{theirs[step][0]} answers differently on ranks 0 and {rank}"
            for rank, step in enumerate(steps)
            if step is not None and step < min(lengths)  # or some rank does not repeat itself
        ]
        symptoms += ["their rules keep a state that a trial has changed"] * any(spoilt)
        return next(iter(symptoms), ""), set().union(*changed)

    def _compare_orders(self, identity: Identity | None) -> None:
        transport, problem = self._transport, self._problem
        ours = identity.orders if identity else {}
        names = reordered(self._from_rank_0(ours), ours)
        if not any(transport.gather(bool(names or (identity and identity.has_unstable_sets)))):
            return
        samples = (
            set_order.take_samples(problem, identity) if identity and not transport.rank else []
        )
        sealed = self._from_rank_0(transport.dumps(samples))
        samples = _or_none(lambda: pickle.loads(sealed)) or []
        effect = set_order.effect_of_order(problem, samples, names) if transport.rank else None
        if effects := list(filter(None, transport.gather(effect))):
            worst = max(effects, key=lambda effect: effect.is_harmful)
            if worst.is_harmful or not transport.rank:
                _act_on(worst)

    def _from_rank_0(self, value: Value) -> Value:
        first: Value = self._transport.gather(None if self._transport.rank else value)[0]
        return first


class SetOrder:
    """The order of a problem's sets here. It travels with a copy of the problem, to check that."""

    def __init__(self, problem: AnyProblem[Any]) -> None:
        self._orders: dict[str, str] = {}
        self._samples: list[set_order.TaskSample] = []
        identity = _or_none(lambda: identify(problem))
        if identity and identity.has_unstable_sets:
            self._orders, self._samples = identity.orders, set_order.take_samples(problem, identity)

    def check(self, copy: AnyProblem[Any]) -> None:
        identity = _or_none(lambda: identify(copy)) if self._orders else None
        names = reordered(self._orders, identity.orders) if identity else []
        if effect := set_order.effect_of_order(copy, self._samples, names):
            _act_on(effect)


def _act_on(effect: set_order.OrderEffect) -> None:
    if effect.is_harmful:
        raise ParallelError(
            f"a task would mean something else on another rank: {effect.cause}. {set_order.REMEDY}"
        )
    warn(
        f"on another rank, {effect.cause}. No harm was seen, so the search goes on; its result is "
        f"false if a task refers to items by their place in that order. {set_order.REMEDY}",
        RuntimeWarning,
    )


def _describe(
    problem: Rules, identity: Identity, name: str, value: object, is_rounding: bool
) -> _Local:
    part = identity.parts.get(name)
    is_black_box = bool(part and part.black_box)
    has_own_fingerprint = type(problem).fingerprint is not Rules.fingerprint
    is_item = bool(part and part.item) and has_own_fingerprint and not is_black_box
    is_empty = isinstance(value, list | dict | set | deque) and not value
    numerals = re.findall("[0-9]+", str(value)) if isinstance(value, (int, *_TEXTS)) else []
    return _Local(
        is_rounding=is_rounding,
        has_own_pid=str(os.getpid()) in numerals,
        is_single=isinstance(value, _SINGLE_VALUES),
        is_filled_later=is_empty or (type(problem), name) in _once_blank,
        is_probed=is_black_box and not (isinstance(value, np.ndarray) and value.dtype.kind == "f"),
        is_declared=is_item or name in identity.kind,
    )


def _judge(name: str, ranks: Sequence[_Local]) -> _Difference | None:
    """None if it is no real difference."""
    is_expected = all(one.is_rounding for one in ranks) or all(one.has_own_pid for one in ranks)
    if is_expected or _STRATEGY.fullmatch(name):
        return None
    may_be_harmless = (
        all(one.is_single for one in ranks)
        or all(one.is_probed for one in ranks)
        or any(one.is_filled_later for one in ranks)
    )
    return _Difference(name, may_be_harmless, any(one.is_declared for one in ranks))


def _refusal(difference: str) -> ParallelError:
    return ParallelError(
        f"the ranks hold different problems: {difference}. Ranks search one tree together, so each "
        "must build the same problem: seed random data or broadcast it, and sort sets of strings. "
        "To let each rank solve its own problem, pass comm=None. If the difference cannot affect "
        "the answer, leave it out of the problem's fingerprint()."
    )


def _is_rounding(one: Sketch | None, other: Sketch | None) -> bool:
    return bool(one and other and one.floats.size and one.is_close(other, _ROUNDING, 0.0))


def _is_close(one: float | None, other: float | None) -> bool:
    return one == other if one is None or other is None else math.isclose(one, other)


def _or_none(compute: Callable[[], Value]) -> Value | None:
    """A rank that left by an exception would keep the others waiting."""
    with suppress(Exception):
        return compute()
    return None
