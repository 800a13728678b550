"""Reading and assigning attributes: of the problem, of modules, of tasks and of built-in types."""

import types
from collections.abc import Mapping, Set
from typing import Any

from bbtemplate._compile import library
from bbtemplate._compile.translation import inputs as reads
from bbtemplate._compile.translation.functions import partial
from bbtemplate._compile.translation.inputs import Inputs
from bbtemplate._compile.values import requests
from bbtemplate._compile.values.conversions import convert, present
from bbtemplate._compile.values.emitter import Emitter, Value, constant, fixed, word
from bbtemplate._compile.values.joins import join
from bbtemplate._compile.values.primitives import primitive
from bbtemplate._compile.values.types import Fixed, Static, Struct, Unsupported
from bbtemplate._rules.run import Figure

NO_SETS = (
    "sets, dicts and f-strings cannot be compiled. Use a list or an array that is indexed by "
    "number, or the bits of an integer."
)


def get_attribute(code: Emitter, inputs: Inputs, value: Value, name: str) -> Value:
    value = present(code, value)
    kind = value.type
    if isinstance(kind, Static) and kind.kind == "object":
        return _of_object(code, inputs, value, name)
    if isinstance(kind, Struct) and name in kind.fields.names:
        offset, field = kind.field(name)
        return code.load(field, code.ir.add(value.part, word(offset)))
    record = kind.fields if isinstance(kind, Struct) else kind
    if isinstance(record, Fixed) and (found := _of_record(code, inputs, value, record, name)):
        return found
    if (kind.kind, name) in library.METHODS:
        return partial(library.METHODS[kind.kind, name], value)
    if (kind.kind, name) in library.ATTRIBUTES:
        return code.call(constant(library.ATTRIBUTES[kind.kind, name]), value)
    raise _missing(str(kind), name)


def _missing(description: str, name: str) -> Unsupported:
    if description in ("a dict", "a set", "a frozenset", "a defaultdict"):
        return Unsupported(NO_SETS)
    what = "this operation on" if name.startswith("__") else f".{name} of"
    return Unsupported(
        f"{what} {description} cannot be compiled. Use numbers, tuples, lists and NumPy arrays of "
        "integers or float64, and write a loop for what they lack."
    )


def _of_object(code: Emitter, inputs: Inputs, value: Value, name: str) -> Value:
    source = value.type.value
    if isinstance(source, Mapping | Set):
        raise Unsupported(NO_SETS)
    if name.startswith("__") and not isinstance(
        reads.member(type(source), name), types.FunctionType
    ):
        raise _missing(str(value.type), name)
    computed = inputs.object(reads.computed, source, name)
    if isinstance(computed, Figure) and source is code.inference.problem:
        return requests.figure(code, name)
    if isinstance(computed, property):
        return code.call(inputs.value(code, reads.attribute, computed, "fget"), value)
    return inputs.value(code, reads.attribute, source, name)


def _of_record(code: Emitter, inputs: Inputs, value: Value, kind: Fixed, name: str) -> Value | None:
    if name in kind.names:
        return value.items[kind.names.index(name)]
    if kind.items[:1] == (Static(super),):  # `super()` gives (super, class, instance)
        if not all(isinstance(item, Static) for item in kind.items):
            raise Unsupported("super() can be compiled in the methods of a problem only.")
        _, cls, instance = (item.type.value for item in value.items)
        return inputs.value(code, reads.inherited, instance, (cls, name))
    if name == "_replace" and kind.kind == "fixed" and kind.names:
        return partial(replace, value)
    if not hasattr(kind.cls, name) or getattr(kind.cls, name) is getattr(tuple, name, None):
        return None
    member = inputs.object(reads.member, kind.cls, name)
    if isinstance(member, property):
        return code.call(inputs.value(code, reads.attribute, member, "fget"), value)
    if member is not None:
        return partial(member, value)
    return (
        None if kind.cls in (range, slice) else _of_object(code, inputs, constant(kind.cls), name)
    )


@primitive
def replace(code: Emitter, value: Value, /, **changes: Any) -> Value:
    kind = present(code, value).type
    if not isinstance(kind, Fixed) or changes.keys() - set(kind.names):
        raise Unsupported(f"{kind} does not have the fields {', '.join(changes)}.")
    fields = dict(zip(kind.names, present(code, value).items, strict=True)) | changes
    return fixed(list(fields.values()), kind.cls, kind.names)


def set_attribute(code: Emitter, target: Value, name: str, value: Value) -> None:
    if not isinstance(target.type, Struct):
        raise Unsupported(
            f"a compiled rule may not assign to the attribute `{name}`. Keep what changes in the "
            "task. To count, use self.spend(name); for a solution, self.offer(value, solution)."
        )
    offset, field = target.type.field(name)
    assert join(field, value.type) == field, (name, value.type)
    code.store(convert(code, value, field), code.ir.add(target.part, word(offset)))
