"""Whether a checkpoint belongs to this problem, and what it must store to tell that later."""

import functools
import pickle
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import attrs
import numpy as np

from bbtemplate._checkpoint.container import VERSION
from bbtemplate._checkpoint.identity import (
    NO_DATA,
    Identity,
    Record,
    fingerprint_of,
    identify,
    reordered,
    set_order,
)
from bbtemplate._checkpoint.identity.sketch import Sketch
from bbtemplate._checkpoint.store import Header
from bbtemplate._problem import AnyProblem, Array
from bbtemplate._transport.base import dumps
from bbtemplate._values.digest import digest

_SHARE = 0.02  # of the time, the most that goes into looking at the problem again


@attrs.define
class Verdict:
    """The names of what is not known to be as it was. If all are empty, the problem is the same."""

    different: list[str] = attrs.Factory(list)
    items: set[str] = attrs.Factory(set)
    """The items of the fingerprint that those belong to."""
    unreadable: list[str] = attrs.Factory(list)
    """These cannot be looked into."""
    other_python: list[str] = attrs.Factory(list)
    """Code that was recorded under another version of Python."""
    behind_probes: list[str] = attrs.Factory(list)
    """These differ or are unreadable, in a black box whose probes are the same."""
    unrecorded: list[str] = attrs.Factory(list)
    """A file of an older format holds nothing about these."""
    ignored: list[str] = attrs.Factory(list)
    order: set_order.OrderEffect | None = None
    """What it does to the rules that sets are in another order now."""

    @property
    def is_doubtful(self) -> bool:
        return bool(self.unreadable or self.other_python or self.behind_probes or self.order)


class Recognition:
    """What one run knows of its problem."""

    def __init__(self, problem: AnyProblem[Any], *, outlives_process: bool) -> None:
        self._problem = problem
        self._outlives_process = outlives_process
        self._look_again_at = 0.0
        self.identity = self._latest = self._first = identify(problem)  # before any probe
        self.fingerprint = fingerprint_of(problem)
        self._stored_probes: Header | None = None
        self._samples: Array | None = None
        self.convert: Callable[[Any], Any] | None = None
        """For the stored tasks, if they are those of a class that this one replaces."""
        self.unconfirmed: list[str] = []
        """What differed, or may have, in the runs that went on all the same."""

    def judge(self, header: Header) -> Verdict:
        """Compare with a stored problem of the same sense and granularity."""
        self.unconfirmed = list(header.get("unconfirmed", []))
        verdict = self._judge(header) if "identity" in header else self._judge_format_1(header)
        stored_class = header["problem"]["class"]
        if "identity" not in header and stored_class in self.fingerprint.migrations:
            self.convert = self.fingerprint.migrations[stored_class]
        elif stored_class != self.identity.kind["class"]:
            verdict.different.insert(0, "class")
            verdict.items.add("class")
        return verdict

    def forget(self) -> None:
        """The search starts from the roots, so that nothing rests on earlier runs."""
        self._first, self.unconfirmed = self.identity, []

    def probe(self) -> Header:
        """The digests of the black boxes' values: the stored ones, if those are known to hold."""
        return self._stored_probes or self._new_probes

    def take_samples(self) -> None:
        """Before the search: what a later process needs to see if the order of sets matters."""
        if self._outlives_process and self.identity.has_unstable_sets:
            samples = set_order.take_samples(self._problem, self.identity)
            plain = [(task, *answers, optimum) for task, answers, optimum in samples]
            self._samples = np.frombuffer(dumps(plain), np.uint8)

    def header(self, *, final: bool) -> Header:
        if final or time.perf_counter() >= self._look_again_at:
            self._look_again()
        return self.probe() | {
            "problem": self.identity.kind,
            "identity": Record.of(self._first, self._latest).to_plain(),
            "unconfirmed": self.unconfirmed,
            "samples": self._samples,
        }

    def _look_again(self) -> None:
        """The object as this run has changed it is the same problem, and may be solved again."""
        began = time.perf_counter()
        with suppress(Exception):  # a search is not to be lost to an error in fingerprint()
            self._latest = identify(self._problem)
        self._look_again_at = began + (time.perf_counter() - began) / _SHARE

    @functools.cached_property
    def _new_probes(self) -> Header:
        probes = {name: digest(probe()) for name, probe in self.fingerprint.probes.items()}
        ask = self.fingerprint.self_contained
        return {"probes": probes, "self_contained": bool(ask and ask())}

    def _judge(self, header: Header) -> Verdict:
        record = Record.from_plain(header["identity"], header["problem"])
        version = header.get("version", VERSION)
        now = self.identity if version == VERSION else identify(self._problem, version)
        found = record.compare(now)
        self._first = _in_todays_digests(record.carried_on(now), now, self.identity)
        parts = record.first.parts | now.parts
        verdict = Verdict(
            different=found.different,
            items={parts[name].item for name in found.different} - {""},
            unreadable=found.unreadable,
            other_python=found.other_python,
            ignored=found.ignored,
        )
        if version < VERSION and now.has_unstable_sets:
            verdict.unrecorded.append("the order of sets")
        equal = {n for n, part in record.first.parts.items() if part.digest == parts[n].digest}
        moved = [name for name in reordered(record.first.orders, now.orders) if name in equal]
        outside_black_boxes = [name for name in moved if not parts[name].black_box]
        if not verdict.different:
            samples = _samples_in(header)
            verdict.order = set_order.effect_of_order(self._problem, samples, outside_black_boxes)
        is_same = header["probes"].keys() == self.fingerprint.probes.keys()
        is_same = is_same and not found.black_boxes and moved == outside_black_boxes
        if is_same and header["self_contained"] and self._sees_into_black_boxes():
            self._stored_probes = {key: header[key] for key in ("probes", "self_contained")}
        old, new = header["probes"], self.probe()["probes"]
        for name in sorted(old.keys() | new.keys()):
            if old.get(name) != new.get(name):
                verdict.different.append(name)
                verdict.items.add(name)
            else:
                verdict.behind_probes += found.black_boxes.get(name, [])
        return verdict

    def _sees_into_black_boxes(self) -> bool:
        """False if one is wholly a library's, and so known only by its name."""
        seen = {part.black_box for part in self.identity.parts.values() if part.has_code}
        return seen >= self.fingerprint.probes.keys()

    def _judge_format_1(self, header: Header) -> Verdict:
        """Such a file has one digest for each item of the fingerprint, and none of the rules."""
        accepted, parts = header["fingerprints"], self.identity.parts
        mismatches = [self._mismatch(stored, self.fingerprint) for stored in accepted]
        if all(mismatches) and self.fingerprint.former:
            former = self.fingerprint.former()
            mismatches += [self._mismatch(stored, former) for stored in accepted]
        # The stored tasks were made without any allowance for rounding.
        exact = {n: attrs.evolve(part, numbers=None, tolerance=None) for n, part in parts.items()}
        self._first = attrs.evolve(self.identity, parts=exact)
        unrecorded = [
            name
            for name, part in parts.items()
            if (part.unreadable or not part.item) and not (part.incidental or part.unread)
        ]
        different = mismatches[0] if all(mismatches) else []
        return Verdict(different=different, items=set(different), unrecorded=unrecorded)

    def _mismatch(self, stored: dict[str, str], items: Mapping[str, object]) -> list[str]:
        probes, parts = self.probe()["probes"], self.identity.parts
        digests = {name: probes.get(name) or digest(value) for name, value in items.items()}
        names = {name for name, _ in stored.items() ^ digests.items()} - NO_DATA
        return sorted(name for name in names if not (name in parts and parts[name].incidental))


def _in_todays_digests(first: Identity, as_stored: Identity, today: Identity) -> Identity:
    """`first` is in the digests of a stored format, in which the problem now is `as_stored`."""
    gone = as_stored.parts.keys() - first.parts.keys()  # the first run did without them
    parts = {name: part for name, part in today.parts.items() if name not in gone}
    for name, part in first.parts.items():
        if part is not as_stored.parts.get(name):  # it still tells of the first run
            parts[name] = part
    return attrs.evolve(today, parts=parts)


def _samples_in(header: Header) -> list[set_order.TaskSample]:
    """If they cannot be loaded, neither can the tasks, and that is reported."""
    with suppress(Exception):
        plain = pickle.loads(header["samples"].tobytes())
        return [
            set_order.TaskSample(task, Sketch(*answers), best) for task, *answers, best in plain
        ]
    return []
