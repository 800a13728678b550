"""The value of each kind of statement, within one call of a function."""

import operator
from collections.abc import Hashable
from typing import Any

from bbtemplate._compile.library import operators as library
from bbtemplate._compile.translation import attributes, operators
from bbtemplate._compile.translation import inputs as reads
from bbtemplate._compile.translation.bytecode import Statement
from bbtemplate._compile.translation.flow import Body
from bbtemplate._compile.translation.functions import FunctionCode, Starred, WithDefaults
from bbtemplate._compile.translation.inputs import Inputs
from bbtemplate._compile.values import objects
from bbtemplate._compile.values.conversions import present, restore, save
from bbtemplate._compile.values.emitter import Emitter, Value, boolean, constant, fixed
from bbtemplate._compile.values.joins import are_unlike
from bbtemplate._compile.values.sequences import list_of
from bbtemplate._compile.values.types import UNBOUND, Maybe, Static, Unsupported


class Scope:
    """The variables of one call. Those that inner functions share are kept in cells.

    For each kind of statement, a method takes its detail and the values of its sources.
    """

    def __init__(
        self, code: Emitter, inputs: Inputs, function: FunctionCode, body: Body, key: int
    ) -> None:
        self.variables: dict[str, Value] = {}
        self.cells: dict[str, Hashable] = dict(function.cells)
        self.cells |= {name: (key, "cell", name) for name in body.cells}
        self._code, self._inputs, self._function, self._body = code, inputs, function, body
        self._arguments: dict[str, Value] = {}
        self._displays: dict[Value, tuple[Value, ...]] = {}

    def begin(self, arguments: dict[str, Value]) -> None:
        self._arguments, self.variables = arguments, dict(arguments)
        for name in self._body.cells:
            save(self._code, self.cells[name], arguments.get(name) or Value(UNBOUND))

    def get(self, name: str) -> Value:
        return self.variables.get(name) or Value(UNBOUND)

    def evaluate(self, statement: Statement) -> Value:
        emit = getattr(self, f"_{statement.op}")
        return emit(statement.detail, *map(self.get, statement.sources)) or constant(None)

    # Variables

    def _constant(self, value: Any) -> Value:
        return constant(value)

    def _unbound(self, _: None) -> Value:
        return Value(UNBOUND)

    def _move(self, _: None, value: Value) -> Value:
        return value

    def _load(self, _: None, value: Value) -> Value:
        return present(self._code, value, UNBOUND)

    def _global(self, name: str) -> Value:
        return self._inputs.value(self._code, reads.global_variable, self._function.owner, name)

    def _cell(self, name: str) -> Value:
        if name in self.cells:
            return present(self._code, restore(self._code, self.cells[name]), UNBOUND)
        return self._inputs.value(self._code, reads.free_variable, self._function.owner, name)

    def _set_cell(self, name: str, value: Value) -> None:
        if name not in self.cells:
            raise Unsupported("a rule may not assign to a variable outside it. Return the value.")
        save(self._code, self.cells[name], value)

    def _attribute(self, name: str, value: Value) -> Value:
        return attributes.get_attribute(self._code, self._inputs, value, name)

    def _set_attribute(self, name: str, target: Value, value: Value) -> None:
        attributes.set_attribute(self._code, self._inputs, target, name, value)

    # Operators and calls

    def _apply(self, function: Any, *arguments: Value) -> Value:
        return self._code.call(constant(function), *arguments)

    def _in_place(self, op: Any, a: Value, b: Value) -> Value:
        return operators.in_place(self._code, op, a, b)

    def _call(self, names: tuple[str, ...], callee: Value, *values: Value) -> Value:
        count = len(values) - len(names)
        if callee.type == Static(super):
            pair = values or [self._cell("__class__"), next(iter(self._arguments.values()))]
            return fixed(pair, super)
        keywords = dict(zip(names, values[count:], strict=True))
        return self._code.call(callee, *values[:count], **keywords)

    def _call_starred(self, names: Any, callee: Value, rest: Value, *values: Value) -> Value:
        rest = self._apply(tuple, rest)
        arguments = rest.items if rest.type.kind == "fixed" else [fixed([rest], Starred)]
        return self._call(names, callee, *arguments, *values)

    def _function_of(self, detail: tuple[Any, dict[str, str]]) -> Value:
        code, shared = detail
        cells = [(name, self.cells[ours]) for name, ours in shared.items() if ours in self.cells]
        return constant(FunctionCode(code, self._function.owner, tuple(cells)))

    def _defaults(self, _: None, function: Value, defaults: Value) -> Value:
        return fixed([function, defaults], WithDefaults)

    def _next(self, _: None, iterator: Value) -> Value:
        """The item, which is unbound at the end."""
        return self._code.next(iterator)

    def _is_bound(self, _: None, item: Value) -> Value:
        if isinstance(item.type, Maybe) and item.type.absent == UNBOUND:
            return boolean(item.part)
        return constant(item.type != UNBOUND)

    # Containers

    def _tuple(self, _: None, *items: Value) -> Value:
        return fixed(items)

    def _list(self, _: None, *items: Value) -> Value:
        if are_unlike(item.type for item in items):
            return objects.new_unlike(self._code, list(items))
        return list_of(self._code, fixed(items))

    def _dict(self, _: None, *parts: Value) -> Value:
        """The keys, and then the values."""
        result = operators.new_dict(self._code, parts[: len(parts) // 2], parts[len(parts) // 2 :])
        self._displays[result] = parts
        return result

    def _merge(self, _: None, target: Value, more: Value) -> Value:
        """One step of `{**a, "key": b}`."""
        if "keyed" not in (target.type.kind, more.type.kind):
            self._add("update", target, more)
            self._displays.pop(target, None)
            return target
        if self._displays.get(target) == ():
            return self._apply(dict, more)
        if target.type.kind != "keyed" or (parts := self._displays.get(more)) is None:
            raise Unsupported(
                "a dict of unlike values must come first here, as in {**old, key: x}."
            )
        for key, value in zip(parts, parts[len(parts) // 2 :], strict=False):
            self._add("__setitem__", target, key, value)
        return target

    def _add(self, method: str, container: Value, *arguments: Value) -> None:
        self._code.call(self._attribute(method, container), *arguments)

    def _lengthen(self, method: str, items: Value, more: Value) -> Value:
        """One step of `(*a, b)`."""
        more = fixed([more]) if method == "append" else self._apply(tuple, more)
        return operators.binary(self._code, operator.add, items, more)

    def _unpack(self, count: int, value: Value) -> Value:
        return operators.unpack(self._code, value, count)

    def _unpack_starred(self, counts: tuple[int, int], value: Value) -> Value:
        return self._apply(library.unpack_starred, value, *map(constant, counts))

    def _item(self, place: int, items: Value) -> Value:
        return items.items[place]
