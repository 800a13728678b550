"""Iterators whose whole state is one value. They compile to plainer loops than generators do."""

from typing import Any

import attrs

from bbtemplate._compile.values.conversions import by_presence, restore, save
from bbtemplate._compile.values.emitter import Emitter, Value, constant, fixed
from bbtemplate._compile.values.primitives import primitive
from bbtemplate._compile.values.types import NONE, UNBOUND


@attrs.frozen
class Cursor:
    """Its position, and the call that moves it, are in the variables under `key`."""

    key: Any

    _bb_kind = "generator"

    def saved(self, code: Emitter) -> list[Any]:
        return [(self.key, "call"), (self.key, "position")]

    def step(self, code: Emitter) -> Value:
        """The next item, which is unbound if there is none."""

        def move_on(result: Value) -> Value:
            if result.type == NONE:
                return Value(UNBOUND)
            item, position = result.items
            save(code, (self.key, "position"), position)
            return item

        function, *arguments = restore(code, (self.key, "call")).items
        position = restore(code, (self.key, "position"))
        return by_presence(code, code.call(function, position, *arguments), move_on)


@primitive
def cursor(code: Emitter, function: Value, position: Value, *arguments: Value) -> Value:
    """An iterator. `function(position, *arguments)` gives (item, next position), or None."""
    save(code, (code.site, "call"), fixed([function, *arguments]))
    save(code, (code.site, "position"), position)
    return constant(Cursor(code.site))
