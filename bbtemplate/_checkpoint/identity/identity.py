"""A problem as named digests: of its data, of its rules, and of all that the rules read."""

import numbers
from collections import deque
from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np

from bbtemplate._checkpoint.container import VERSION
from bbtemplate._checkpoint.identity import bytecode, code, data, incidental
from bbtemplate._checkpoint.identity.origins import Origins
from bbtemplate._checkpoint.identity.values import own_attributes
from bbtemplate._checkpoint.identity.walk import Item, Reading, Walk
from bbtemplate._problem import Array, BatchProblem, Rules
from bbtemplate._rules.fingerprint import Fingerprint
from bbtemplate._values.digest import digest

_OPTIONS = {"sense", "batch_size"}  # attributes that are compared elsewhere, or do not matter
NO_DATA = {"_is_protocol"}  # `typing.Generic` has it before Python 3.12


@attrs.frozen(kw_only=True, eq=False)
class Part:
    """One named value or function of a problem."""

    digest: str
    item: str = ""
    """The item of `fingerprint()` that it belongs to; empty if it was found by following code."""
    black_box: str = ""
    """The item with a probe that it belongs to."""
    has_code: bool = False
    unreadable: str = ""
    """What in it could not be looked into, so that an equal digest proves nothing."""
    incidental: bool = False
    """It is a random generator, a log or a start time."""
    unread: bool = False
    """No code that the search runs mentions it."""
    blank: bool = False
    """It is zero or empty, as a counter or a cache is at first."""
    is_file: bool = False
    has_texts: bool = False
    """It is a list of strings or the like, and so may have been made from a set."""
    arguments: list[tuple[str, int]] = attrs.Factory(list)
    """The names and the positions of its functions' arguments, which the digest leaves out."""
    order: str = ""
    """The digest of the order within its sets and dicts, which it leaves out too."""
    numbers: Array | None = None
    tolerance: Array | None = None


@attrs.frozen(kw_only=True, eq=False)
class Identity:
    kind: dict[str, str]
    """The name of the class, the sense and the granularity."""
    parts: dict[str, Part]
    python: str
    has_unstable_sets: bool = False
    """Whether the rules may meet a set that has another order in another process."""

    @property
    def unreadable(self) -> list[str]:
        return [name for name, part in self.parts.items() if part.unreadable and not part.unread]

    @property
    def orders(self) -> dict[str, str]:
        parts = self.parts.items()
        return {name: part.order for name, part in parts if part.order and not part.unread}


_Found = tuple[str, Part, Reading | None]
"""A part, with its name and what it was made from; a file has no reading."""


def fingerprint_of(problem: Rules) -> Fingerprint:
    given = problem.fingerprint()
    if isinstance(given, Fingerprint):
        return given
    items = {str(name): value for name, value in given.items()}
    names = [name for name in items if name not in NO_DATA and not name.startswith("_bbtemplate_")]
    return Fingerprint({name: items[name] for name in names})


def identify(problem: Rules, version: int = VERSION) -> Identity:
    """Describe a problem as it is now, as a format does. This calls no rule and no black box."""
    fingerprint = fingerprint_of(problem)
    found = list(_parts(problem, fingerprint, version))
    parts = {name: part for name, part, _ in found}
    readers = [reading.reader for _, part, reading in found if reading and not part.unread]
    for name, tolerance in fingerprint.tolerances.items():
        values = np.array(fingerprint[name], dtype=float)
        allowed = np.array(tolerance, dtype=float)
        parts[name] = attrs.evolve(parts[name], numbers=values, tolerance=allowed)
    granularity = "batch" if isinstance(problem, BatchProblem) else "single"
    kind = {"class": type(problem).__name__, "sense": problem.sense, "granularity": granularity}
    return Identity(
        kind=kind,
        parts=parts,
        python=bytecode.PYTHON,
        has_unstable_sets=any(reader.has_unstable_set for reader in readers)
        or (any(r.builds_sets for r in readers) and any(r.has_text for r in readers)),
    )


def named_values(problem: Rules) -> dict[str, object]:
    """The value behind each of the parts that `identify` gives."""
    found = _parts(problem, fingerprint_of(problem), VERSION)
    return {name: reading.item.value if reading else part.digest for name, part, reading in found}


def _parts(problem: Rules, fingerprint: Fingerprint, version: int) -> Iterator[_Found]:
    own = [cls.__module__ for cls in type(problem).__mro__ if issubclass(cls, Rules)]
    origins = Origins(own, [fingerprint.library] if fingerprint.library else [], version)
    for name, part, reading in _found_by(_walk_rules_and_data(problem, fingerprint, origins)):
        library_may_read = fingerprint.library is not None and part.item
        yield name, attrs.evolve(part, unread=False) if library_may_read else part, reading
    for box in fingerprint.probes:
        walk = Walk(origins, problem)
        walk.add(Item(name=box, value=fingerprint[box], depth=-1))
        walk.finish()
        for name, part, reading in _found_by(walk):
            full_name = name if name.startswith(box) else f"{name} in {box}"
            yield full_name, attrs.evolve(part, black_box=box), reading


def _found_by(walk: Walk) -> Iterator[_Found]:
    for name, reading in walk.readings.items():
        yield name, _part(reading, walk), reading
    for name, content in walk.files():
        yield f"the file {name}", Part(digest=content, is_file=True), None


def _walk_rules_and_data(problem: Rules, fingerprint: Fingerprint, origins: Origins) -> Walk:
    """With a `fingerprint()` of the user's own, only its items count as data. Code always does."""
    overrides = [vars(cls).get("fingerprint") for cls in type(problem).__mro__ if cls is not Rules]
    overrides = [override for override in overrides if override]
    extends_default = all(map(_calls_super, overrides))
    with_data = extends_default or fingerprint.library is not None
    default = Rules.fingerprint(problem).keys() if extends_default else set()

    walk = Walk(origins, problem, skip=_OPTIONS | (default - fingerprint.keys()))
    for name in sorted(fingerprint.keys() - fingerprint.probes.keys()):
        needs = (name,) if name in default else ()
        walk.add(Item(name=name, value=fingerprint[name], declared_as=name, attributes=needs))
    walk.add_scope(type(problem), with_data=with_data)
    if fingerprint.library is None:
        _add_rules_set_on(problem, walk, with_data)
    walk.finish()
    if fingerprint.library is not None:
        _add_attributes_read(problem, walk)
    if with_data and any(reading.reader.unreadable for reading in walk.readings.values()):
        # What cannot be looked into is at least known by the code that built it.
        walk.add_scope(type(problem), with_data=False, constructed=True)
        walk.finish()
    return walk


def _calls_super(override: Any) -> bool:
    source = getattr(override, "__code__", None)
    return source is not None and "fingerprint" in code.summary(source).mentions


def _add_rules_set_on(problem: Rules, walk: Walk, with_data: bool) -> None:
    """A rule may be an attribute of the instance, which the template calls without a mention."""
    for name, value in sorted(own_attributes(problem).items()):
        if callable(value) and hasattr(BatchProblem, name):
            walk.mentions.add(name)
            walk.add(Item(name=name, value=value, where="self", with_data=with_data))


def _add_attributes_read(problem: Rules, walk: Walk) -> None:
    """Of a library's problem, only the attributes that the user's subclass mentions count."""
    remaining = own_attributes(problem)
    while names := sorted(remaining.keys() & walk.mentions - _OPTIONS):
        for name in names:
            walk.add(Item(name=f"self.{name}", value=remaining.pop(name)))
        walk.finish()


def _part(reading: Reading, walk: Walk) -> Part:
    value, unread = reading.item.value, not walk.is_read(*reading.item.attributes)
    # A recent time may be data, such as a release date, unless the code holds it against a clock.
    clocks = incidental.clock_names(value)
    reads_clock = bool(walk.libraries & incidental.CLOCK_MODULES and walk.mentions & clocks)
    is_start_time = bool(clocks) and (unread or reads_clock)
    orders = sorted(reading.reader.orders)
    return Part(
        digest=digest(value) if incidental.is_generator(value) else reading.digest,
        item=reading.item.declared_as,
        has_code=reading.reader.has_code,
        unreadable=", ".join(sorted(reading.reader.unreadable)),
        incidental=is_start_time or incidental.is_generator(value) or incidental.is_tool(value),
        unread=unread,
        blank=_is_blank(value),
        has_texts=type(value) is not str and data.has_text(value),
        arguments=sorted(reading.reader.arguments),
        order=bytecode.hashed(repr(orders)) if orders else "",
    )


def _is_blank(value: Any) -> bool:
    if type(value) is list and len(value) == 1:  # the usual counter within a closure
        value = value[0]
    if issubclass(type(value), list | dict | set | deque):
        return len(value) == 0
    return issubclass(type(value), numbers.Real) and bool(value == 0)
