"""Reading and assigning attributes: of the problem, of modules, of instances, of built-in types."""

import dataclasses
import enum
import inspect
import operator
import types
from typing import Any

from bbtemplate._compile import library
from bbtemplate._compile.translation import inputs as reads
from bbtemplate._compile.translation.functions import partial
from bbtemplate._compile.translation.inputs import Inputs
from bbtemplate._compile.values import classes, objects, requests
from bbtemplate._compile.values.conversions import by_member, by_presence, convert, present
from bbtemplate._compile.values.emitter import Emitter, Value, constant, fixed, word
from bbtemplate._compile.values.joins import join
from bbtemplate._compile.values.primitives import primitive
from bbtemplate._compile.values.types import (
    CONTAINERS,
    UNBOUND,
    Fixed,
    ObjectRef,
    Static,
    Struct,
    Unsupported,
)
from bbtemplate._rules.run import Figure

_OF_SEQUENCES = {
    "__len__": len,
    "__iter__": iter,
    "__reversed__": reversed,
    "__getitem__": operator.getitem,
    "__contains__": operator.contains,
}
_INSTEAD = "Use numbers, strings, tuples, lists, sets, dicts, arrays and classes of your own."


def get_attribute(code: Emitter, inputs: Inputs, value: Value, name: str) -> Value:
    value = present(code, value)
    kind = value.type
    if isinstance(kind, Fixed) and kind.cls is super:
        return _inherited(code, inputs, value, name)
    if kind.kind == "enum":
        return by_member(code, value, lambda member: _of_object(code, inputs, member, name))
    if isinstance(kind, Static) and kind.kind == "object":
        return _of_object(code, inputs, value, name)
    if isinstance(kind, Struct) and name in kind.fields.names:
        offset, field = kind.field(name)
        return code.load(field, code.ir.add(value.part, word(offset)))
    if isinstance(kind, Struct | Fixed | ObjectRef) and kind.kind not in ("keyed", "mixed"):
        cls = kind.fields.cls if isinstance(kind, Struct) else kind.cls
        if found := _of_class(code, inputs, value, cls, name):
            return found
    return _of_built_in(code, value, name)


def _of_built_in(code: Emitter, value: Value, name: str) -> Value:
    kind = value.type
    owners = [kind.kind]
    if isinstance(kind, Fixed) and kind.cls in CONTAINERS:
        owners = [kind.cls.__name__, kind.kind] if hasattr(kind.cls, name) else []
    for owner in owners:
        if (owner, name) in library.METHODS:
            return partial(library.METHODS[owner, name], value)
    if (kind.kind, name) in library.ATTRIBUTES:
        return code.call(constant(library.ATTRIBUTES[kind.kind, name]), value)
    raise _missing(kind, name)


def _missing(kind: Any, name: str) -> Unsupported:
    if kind.kind in ("opaque", "object"):
        return Unsupported(f"{kind} cannot be used in compiled rules. {_INSTEAD}")
    if kind.kind == "keyed":
        return Unsupported(
            f"{kind} can only be copied, and indexed by strings that are written out."
        )
    if kind.kind == "mixed":
        return Unsupported(
            f"{kind} can only be copied, unpacked and indexed. Use one kind of item."
        )
    if name.startswith("__"):
        return Unsupported(f"this operation on {kind} cannot be compiled. Write it as a loop.")
    if kind.kind == "record":
        return Unsupported(f"{kind} has no attribute `{name}` here. Set it in __init__.")
    return Unsupported(f".{name} of {kind} cannot be compiled. Write it as a loop.")


def _of_object(code: Emitter, inputs: Inputs, value: Value, name: str) -> Value:
    """Of an object that is known while compiling. Python itself gives the attribute."""
    source = value.type.value
    if isinstance(source, enum.EnumType) and name in ("__iter__", "__len__", "__reversed__"):
        return partial(_OF_SEQUENCES[name], constant(tuple(source)))
    if name in _OF_SEQUENCES or name in ("__setitem__", "__delitem__"):
        if (method := special(code, inputs, value, name)) is None:
            raise _missing(value.type, name)
        return method
    computed = inputs.object(reads.computed, source, name)
    if isinstance(computed, Figure) and source is code.inference.problem:
        return requests.figure(code, name)
    if isinstance(computed, property):
        return _bound(code, inputs, computed, value)
    return inputs.value(code, reads.attribute, source, name)


def _of_class(code: Emitter, inputs: Inputs, value: Value, cls: type, name: str) -> Value | None:
    """As in Python: a property, else a field, else what the class has."""
    kind = value.type
    if cls in (tuple, range, slice, *CONTAINERS):
        return value.items[kind.names.index(name)] if name in kind.names else None
    if name == "__class__":
        return constant(cls)
    member = inputs.object(reads.member, cls, name)
    if isinstance(member, property):
        return _bound(code, inputs, member, value)
    if isinstance(kind, Fixed) and name in kind.names and not _is_method(member):
        return value.items[kind.names.index(name)]
    if issubclass(cls, tuple) and (found := _of_named_tuple(value, name)):
        return found
    field = objects.get_field(code, value, name) if isinstance(kind, ObjectRef) else Value(UNBOUND)
    is_slot = isinstance(member, types.MemberDescriptorType)
    is_always_set = field.type != UNBOUND and classes.is_always_set(cls, name)
    if classes.lookup(cls, name) is dataclasses.MISSING or is_slot or is_always_set:
        return None if field.type == UNBOUND else present(code, field, UNBOUND)

    def field_or_shared(case: Value) -> Value:
        if case.type != UNBOUND:
            return case
        if member is None:
            return inputs.value(code, reads.attribute, cls, name)
        return _bound(code, inputs, member, value)

    return by_presence(code, field, field_or_shared)


def _is_method(member: Any) -> bool:
    return isinstance(member, types.FunctionType | staticmethod | classmethod)


def _of_named_tuple(value: Value, name: str) -> Value | None:
    """What the class has not defined for itself."""
    member = classes.lookup(value.type.cls, name)
    if name == "_replace" and member.__code__.co_qualname.startswith("namedtuple."):
        return partial(_replace, value)
    if member is getattr(tuple, name, None) or member is dataclasses.MISSING:
        method = _OF_SEQUENCES.get(name) or library.METHODS.get(("fixed", name))
        return partial(method, fixed(value.items)) if method else None
    return None


def _bound(code: Emitter, inputs: Inputs, member: Any, instance: Value) -> Value:
    """What a member of a class is for one of its instances."""
    if isinstance(member, property):
        return code.call(inputs.value(code, reads.attribute, member, "fget"), instance)
    if isinstance(member, staticmethod | classmethod):
        function = inputs.value(code, reads.attribute, member, "__func__")
        is_static = isinstance(member, staticmethod)
        return function if is_static else partial(function, constant(instance.type.cls))
    is_cached = hasattr(member, "cache_info")
    if isinstance(member, types.FunctionType | types.WrapperDescriptorType) or is_cached:
        return partial(member, instance)
    name = type(member).__name__
    raise Unsupported(f"a {name} cannot be compiled here. Use a field, a method or a property.")


def _inherited(code: Emitter, inputs: Inputs, proxy: Value, name: str) -> Value:
    """`super(cls, instance).name`."""
    cls, instance = proxy.items
    if isinstance(instance.type, Static):
        return inputs.value(code, reads.inherited, instance.type.value, (cls.type.value, name))
    member = inputs.object(reads.next_member, instance.type.cls, (cls.type.value, name))
    return _bound(code, inputs, member, instance)


def special(code: Emitter, inputs: Inputs, value: Value, name: str) -> Value | None:
    """A method such as `__len__`, if the class of the value has one that is written in Python."""
    if value.type.kind not in ("record", "object"):
        return None
    if isinstance(value.type, Static) and classes.is_foreign(value.type.cls):
        return None
    member = inputs.object(reads.member, value.type.cls, name)
    if classes.lookup(value.type.cls, name) is None:
        code.fail(TypeError, f"the class has turned {name} off.")
    if member is None or (inspect.ismethoddescriptor(member) and hasattr(member, "__objclass__")):
        return None
    return _bound(code, inputs, member, value)


@primitive
def _replace(code: Emitter, value: Value, /, **changes: Any) -> Value:
    kind = value.type
    if changes.keys() - set(kind.names):
        raise Unsupported(f"{kind} does not have the fields {', '.join(changes)}.")
    fields = dict(zip(kind.names, value.items, strict=True)) | changes
    return fixed(list(fields.values()), kind.cls, kind.names)


def set_attribute(
    code: Emitter, inputs: Inputs, target: Value, name: str, value: Value, is_plain: bool = False
) -> None:
    """`is_plain` is for `object.__setattr__`, which passes over the class's own."""
    target = present(code, target)
    kind = target.type
    if isinstance(kind, Struct):
        offset, field = kind.field(name)
        assert join(field, value.type) == field, (name, value.type)
        code.store(convert(code, value, field), code.ir.add(target.part, word(offset)))
        return
    if not isinstance(kind, ObjectRef) or kind.kind != "record":
        raise Unsupported(
            f"a compiled rule may not assign to the attribute `{name}`. Keep what changes in the "
            "task. To count, use self.spend(name); for a solution, self.offer(value, solution)."
        )
    member = inputs.object(reads.member, kind.cls, name)
    if not is_plain and classes.lookup(kind.cls, "__setattr__") is not object.__setattr__:
        raise Unsupported(f"{kind} is frozen, or has its own __setattr__. Make a new one instead.")
    if isinstance(member, property):
        code.call(inputs.value(code, reads.attribute, member, "fset"), target, value)
    elif hasattr(member, "__set__") and not isinstance(member, types.MemberDescriptorType):
        raise Unsupported(f"a {type(member).__name__} cannot be compiled. Use a plain field.")
    elif member is None and not kind.cls.__dictoffset__:
        code.fail(AttributeError, f"the class has no slot `{name}`.")
    else:
        objects.set_field(code, target, name, value)
