"""What differs between the problem of one run and that of another, or of another rank."""

from typing import Any

import attrs
import numpy as np

from bbtemplate._checkpoint.identity.identity import NO_DATA, Identity, Part


@attrs.define
class Differences:
    """The names of the parts that are not known to be the same, by what follows from that."""

    different: list[str] = attrs.Factory(list)
    """The problem is another."""
    unreadable: list[str] = attrs.Factory(list)
    """It may be another, and there is no way to tell."""
    black_boxes: dict[str, list[str]] = attrs.Factory(dict)
    """By black box, those of its parts that differ or are unreadable. Only a probe tells more."""
    other_python: list[str] = attrs.Factory(list)
    """Code that was recorded under another version of Python."""
    ignored: list[str] = attrs.Factory(list)
    """They differ, and should not matter."""


@attrs.frozen(eq=False)
class Record:
    """A problem as its first run found it, and the digests that it had at the last save.

    Rules may keep counters and caches. A new object is then the same problem as at first, and
    the object that was solved is the same problem as at the last save.
    """

    first: Identity
    latest: dict[str, str]

    @staticmethod
    def of(first: Identity, latest: Identity) -> "Record":
        return Record(first, {name: part.digest for name, part in latest.parts.items()})

    @staticmethod
    def from_plain(plain: dict[str, Any], kind: dict[str, str]) -> "Record":
        stored = plain["parts"].items()
        parts = {name: Part(**fields) for name, fields in stored if name not in NO_DATA}
        return Record(Identity(kind=kind, parts=parts, python=plain["python"]), plain["latest"])

    def to_plain(self) -> dict[str, Any]:
        def is_set(_: object, value: object) -> bool:
            return isinstance(value, np.ndarray) or bool(value)

        parts = {name: attrs.asdict(part, filter=is_set) for name, part in self.first.parts.items()}
        return {"python": self.first.python, "parts": parts, "latest": self.latest}

    def compare(self, now: Identity) -> Differences:
        result = Differences()
        for name in sorted(self.first.parts.keys() | now.parts.keys()):
            old, new = self.first.parts.get(name), now.parts.get(name)
            part = new or self.first.parts[name]
            if self._matches(name, new):
                if not part.unreadable or part.unread:
                    continue
                names = result.unreadable
            elif self._is_harmless(name, old, new):
                result.ignored.append(name)
                continue
            elif self.first.python != now.python and (part.has_code or not (old and new)):
                names = result.different if part.item and not old else result.other_python
            else:
                names = result.different
            if part.black_box:
                names = result.black_boxes.setdefault(part.black_box, [])
            names.append(name)
        return result

    def carried_on(self, now: Identity) -> Identity:
        """What counts as the first run from now on: the old parts, where they still fit."""
        parts = {name: part for name, part in now.parts.items() if not self._fits(name, part)}
        for name, part in self.first.parts.items():
            if self._fits(name, now.parts.get(name)):
                new = now.parts.get(name, part)
                parts[name] = new if new.digest == part.digest and part.numbers is None else part
        return attrs.evolve(now, parts=parts)

    def _fits(self, name: str, new: Part | None) -> bool:
        return self._matches(name, new) or self._is_tally(name)

    def _matches(self, name: str, new: Part | None) -> bool:
        old = self.first.parts.get(name)
        if old and new and _has_moved_argument(old, new):
            return False
        if old and new and _are_close(old, new):
            return True
        if old and new and old.numbers is not None:  # small steps must not add up
            return old.digest == new.digest
        return (new and new.digest) in (old and old.digest, self.latest.get(name))

    def _is_harmless(self, name: str, old: Part | None, new: Part | None) -> bool:
        parts = [part for part in (old, new) if part]
        return (
            all(part.incidental for part in parts)
            or all(part.unread and not part.item for part in parts)
            or self._is_tally(name)
            or (old is None and parts[0].is_file)  # the first run did without it
        )

    def _is_tally(self, name: str) -> bool:
        """Whether it is a counter, a log or a cache: a blank or a file that the search wrote to."""
        old = self.first.parts.get(name)
        if old is None or old.item or not (old.blank or old.is_file):
            return False
        return self.latest.get(name) != old.digest


def rank_differences(one: Identity, other: Identity) -> list[str]:
    """The names of what differs between the problems of two ranks, and may matter."""
    names = [key for key, value in one.kind.items() if other.kind[key] != value]
    for name in sorted(one.parts.keys() | other.parts.keys()):
        pair = [identity.parts[name] for identity in (one, other) if name in identity.parts]
        if len(pair) == 2:
            is_equal = pair[0].digest == pair[1].digest and not _has_moved_argument(*pair)
            is_same = is_equal or _are_close(*pair)
        else:
            is_same = pair[0].is_file  # a log of one rank's own; the text that names it differs
        is_harmless = any(part.incidental for part in pair) or all(part.unread for part in pair)
        if not is_same and not is_harmless:
            names.append(name)
    return names


def reordered(theirs: dict[str, str], ours: dict[str, str]) -> list[str]:
    """Of two `Identity.orders`, the names of the sets and dicts that are in another order."""
    return sorted(name for name in theirs.keys() & ours.keys() if theirs[name] != ours[name])


def _has_moved_argument(old: Part, new: Part) -> bool:
    """Arguments may be renamed, but a call by keyword would notice if two swapped their names."""
    kept = {name for name, _ in old.arguments} & {name for name, _ in new.arguments}
    before, now = ([tuple(a) for a in part.arguments if a[0] in kept] for part in (old, new))
    return before != now


def _are_close(old: Part, new: Part) -> bool:
    """Whether the numbers differ by no more than both runs allow for."""
    if old.numbers is None or new.numbers is None or old.numbers.shape != new.numbers.shape:
        return False
    assert old.tolerance is not None
    assert new.tolerance is not None
    with np.errstate(invalid="ignore"):
        close = np.abs(new.numbers - old.numbers) <= np.minimum(old.tolerance, new.tolerance)
    return bool(np.all(close | (new.numbers == old.numbers)))
