"""From a few named values to all that their code reads, each under a name that a user knows."""

import argparse
import hashlib
import os
import types
from abc import ABC, ABCMeta
from collections import deque
from collections.abc import Iterator, Set
from contextlib import suppress
from pathlib import Path
from typing import Any, Generic

import attrs

from bbtemplate._checkpoint.identity import bytecode, code
from bbtemplate._checkpoint.identity.origins import Origins
from bbtemplate._checkpoint.identity.values import (
    Reader,
    Scope,
    is_plain_object,
    own_attributes,
    unwrapped,
)

# Code that mentions one of these may read any attribute.
_READS_ANY = {"__dict__", "__getattribute__", "asdict", "astuple", "attrgetter", "getattr"}
_READS_ANY |= {"eval", "exec", "getmembers", "methodcaller", "vars", "__match_args__"}
_CONSTRUCTORS = {"__init__", "__new__", "__post_init__", "__attrs_post_init__"}
_NEVER_RUN = {"__annotate__", "__annotate_func__", "__del__", "__hash__", "__init_subclass__"}
_NEVER_RUN |= {"__repr__", "__str__", "__getstate__", "__setstate__", "__reduce__", "__replace__"}
_NEVER_RUN |= {"__subclasshook__", "_abc_impl", "_is_protocol", "fingerprint"}
# These mention every field if `dataclass` or attrs wrote them.
_GENERATED = {f"__{name}__" for name in ("eq", "ne", "lt", "le", "gt", "ge", "setattr", "delattr")}
_DEPTH, _WIDTH = 2, 32  # how deep and how wide a value may be to have its parts named one by one


@attrs.frozen(kw_only=True, eq=False)
class Item:
    """A value, and how it was reached."""

    name: str
    value: Any
    where: str = ""
    """Tells it from another value of the same name."""
    with_data: bool = True
    """False if only the code in it counts."""
    declared_as: str = ""
    """The item of `fingerprint()` that it belongs to; empty if it was found by following code."""
    attributes: tuple[str, ...] = ()
    """Code must mention all of these to get at it."""
    depth: int = 0


@attrs.frozen(eq=False)
class Reading:
    item: Item
    digest: str
    reader: Reader


class Walk:
    """Follows functions to their variables, and classes and modules to the members in use."""

    def __init__(self, origins: Origins, problem: object, skip: Set[str] = frozenset()):
        self._origins, self._skip = origins, skip
        self._problem = problem
        self._waiting: deque[Item] = deque()
        self._taken: dict[str, object] = {}
        self._first_names: dict[tuple[int, bool], str] = {}
        self._members: dict[tuple[Scope, bool], dict[str, Any]] = {}  # those not yet in use
        self._constructed: set[type] = set()
        self.readings: dict[str, Reading] = {}
        self.mentions: set[str] = set()
        self.libraries: set[str] = set()

    def add(self, item: Item) -> None:
        self._waiting.append(item)

    def add_scope(self, scope: Scope, *, with_data: bool, constructed: bool = False) -> None:
        for owner in scope.__mro__ if isinstance(scope, type) else [scope]:
            if self._origins.is_users(owner):
                self._members.setdefault((owner, with_data), dict(vars(owner)))
                if constructed and isinstance(owner, type):
                    self._constructed.add(owner)

    def finish(self) -> None:
        """Go on until the code that was reached mentions nothing new."""
        while True:
            while self._waiting:
                item = self._waiting.popleft()
                try:
                    self._visit(item)
                except Exception:  # a proxy, say, that fails at every question
                    reader = Reader(self._origins, self._problem)
                    self._record(item, reader.give_up(item.value), reader)
            self._waiting.extend(self._members_in_use())
            if not self._waiting:
                return

    def is_read(self, *names: str) -> bool:
        return self.mentions.issuperset(names) or not self.mentions.isdisjoint(_READS_ANY)

    def files(self) -> Iterator[tuple[str, str]]:
        """The name and the digest of each file whose name is in the code, or in what it reads."""
        names: set[str] = set()
        for reading in self.readings.values():
            item = reading.item
            if item.with_data and self.mentions.issuperset(item.attributes):
                names |= reading.reader.strings
                if issubclass(type(item.value), str | Path):
                    names.add(str(item.value))
        for name in sorted(filter(os.path.isfile, names)):
            with suppress(OSError), open(name, "rb") as stream:
                yield name, hashlib.file_digest(stream, "sha256").hexdigest()

    def _visit(self, item: Item) -> None:
        if not item.declared_as and item.name in self._skip:
            return
        value = unwrapped(item.value, self._origins)
        reader = Reader(self._origins, self._problem)
        if isinstance(value, types.FunctionType) and self._origins.is_users(value):
            self._visit_function(attrs.evolve(item, name=f"{item.name}()"), value, reader)
        elif isinstance(value, Scope):
            self.add_scope(value, with_data=item.with_data, constructed=True)
            self._record(item, reader.digest(value), Reader(self._origins, self._problem))
            self.libraries |= reader.libraries
        elif (parts := self._parts(item, value)) is not None:
            if item.with_data:
                reader.note_order(value)
                self._record(item, reader.digest([type(value), sorted(parts)]), reader)
            elif value is not self._problem:
                self.add_scope(type(value), with_data=False)
            self._waiting.extend(parts[name] for name in sorted(parts))
        elif item.with_data:
            self._record(item, reader.digest(value), reader)

    def _visit_function(self, item: Item, function: types.FunctionType, reader: Reader) -> None:
        if first := self._first_names.get((id(function), item.with_data)):
            if self._taken.get(item.name) is not item.value:
                self._record(item, bytecode.hashed(f"the same as {first}"), reader)
            return
        name = self._record(item, reader.note_code(function), reader)
        self._first_names[id(function), item.with_data] = name
        for key, value in code.defaults(function).items():
            self.add(Item(name=f"{key} in {name}", value=value))
        for key, value in code.enclosed(function).items():
            self.add(Item(name=f"{key} in {name}", value=value, with_data=item.with_data))
        for key, value in code.globals_read(function, self._origins).items():
            self.add(Item(name=key, value=value, where=name, with_data=item.with_data))

    def _record(self, item: Item, digest: str, reader: Reader) -> str:
        name = item.name
        if self._taken.get(name, item.value) is not item.value:
            name = f"{name} in {item.where or 'another place'}"
        while self._taken.setdefault(name, item.value) is not item.value:
            name += "'"
        self.readings.setdefault(name, Reading(item, digest, reader))
        self.mentions |= reader.mentions
        self.libraries |= reader.libraries
        for scope in sorted(set(reader.scopes), key=lambda scope: scope.__name__):
            self.add_scope(scope, with_data=item.with_data)
        return name

    def _parts(self, item: Item, value: Any) -> dict[str, Item] | None:
        """The parts of a small object or container, to be named one by one."""

        def part(suffix: str, content: object, *attribute: str) -> Item:
            path, depth = item.attributes + attribute, item.depth + 1
            name = item.name + suffix
            return attrs.evolve(item, name=name, value=content, attributes=path, depth=depth)

        kind = type(value)
        if item.depth >= _DEPTH or value is self._problem:
            return None
        if kind is types.MethodType:
            return {"self": part(".self", value.__self__), "code": part("", value.__func__)}
        if kind is property:
            return {"get": part("", value.fget), "set": part(".setter", value.fset)}
        if kind in (tuple, list) and len(value) <= _WIDTH and any(map(callable, value)):
            return {str(i): part(f"[{i}]", content) for i, content in enumerate(value)}
        if kind is dict and 0 < len(value) <= _WIDTH and all(type(key) is str for key in value):
            return {key: part(f"[{key!r}]", content) for key, content in value.items()}
        is_namespace = kind in (argparse.Namespace, types.SimpleNamespace)
        if is_namespace or (is_plain_object(value) and self._has_no_library_base(kind)):
            return {key: part(f".{key}", own, key) for key, own in own_attributes(value).items()}
        return None

    def _has_no_library_base(self, cls: type) -> bool:
        bases = [base for base in cls.__mro__ if base not in (object, ABC, Generic)]
        return bool(bases) and all(map(self._origins.is_users, bases))

    def _members_in_use(self) -> Iterator[Item]:
        for (scope, with_data), members in self._members.items():
            is_problem = scope in type(self._problem).__mro__
            for name in sorted(members, key=str):
                if self._is_in_use(scope, name, members[name], is_problem):
                    yield Item(
                        name=name if is_problem else f"{_name_of(scope)}.{name}",
                        value=members.pop(name),
                        where=_name_of(scope),
                        with_data=with_data,
                    )

    def _is_in_use(self, scope: Scope, name: str, member: object, is_problem: bool) -> bool:
        if name in _NEVER_RUN or name.startswith("_bbtemplate_"):
            return False
        if not isinstance(scope, type):
            return not code.is_internal(name) and self.is_read(name)
        if name in _CONSTRUCTORS:
            return scope in self._constructed
        if code.is_internal(name):  # Python calls these without naming them
            is_function = callable(member) and not isinstance(member, type)
            return is_function and not (name in _GENERATED and _is_generated(member))
        if self.is_read(name):
            return True
        # A library may call what overrides its methods, and the rules are such overrides.
        family = type(self._problem) if is_problem else scope
        bases = [base for base in family.__mro__ if not self._origins.is_users(base)]
        if is_problem:
            return any(name in vars(base) for base in bases)
        return not set(bases) <= {object, ABC, Generic} or type(scope) not in (type, ABCMeta)


def _name_of(scope: Scope) -> str:
    return scope.__name__.rpartition(".")[2]


def _is_generated(function: Any) -> bool:
    source = getattr(function, "__code__", None)
    return source is not None and source.co_filename.startswith(("<string>", "<attrs"))
