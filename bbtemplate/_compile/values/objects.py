"""The primitives of instances: of the user's classes, and dicts and lists of unlike values."""

from typing import Any

from bbtemplate._compile.values import classes, conversions
from bbtemplate._compile.values.emitter import Emitter, Value, boolean, constant, fixed, word
from bbtemplate._compile.values.joins import join, namespace, nested
from bbtemplate._compile.values.primitives import primitive
from bbtemplate._compile.values.sequences import check_writable
from bbtemplate._compile.values.types import (
    INT,
    KEY_ORDER,
    UNBOUND,
    ObjectRef,
    Static,
    Unsupported,
    fields_in,
)
from bbtemplate._errors import RuleError

_LINKED = (
    "a {0} that holds another {0}, as a link to its parent does, cannot be compiled. Keep the "
    "path in a list or a tuple."
)


def new_instance(code: Emitter, cls: type) -> Value:
    """An instance that has no fields yet."""
    if cls not in (dict, list) and (description := classes.obstacle(cls)):
        raise Unsupported(f"compiled rules cannot make {description}. Use a plain class.")
    site = code.site, cls
    code.inference.widen(site, namespace({}))
    code.inference.note(("instances", cls))
    kind = ObjectRef(code.inference.type_at(site), frozenset({site}), cls)
    return _allocate(code, kind, conversions.blank(kind.item))


def new_unlike(code: Emitter, parts: dict[str, Value] | list[Value]) -> Value:
    """A dict or a list of unlike values."""
    result = new_instance(code, type(parts))
    for name, part in fields_in(parts).items():
        set_field(code, result, name, constant(part) if name == KEY_ORDER else part)
    return result


def _allocate(code: Emitter, kind: ObjectRef, fields: Value) -> Value:
    address = code.allocate(word(1 + kind.item.words))
    code.store(fixed([constant(0), fields]), address)
    return Value(kind, [address])


def get_field(code: Emitter, instance: Value, name: str) -> Value:
    """It is unbound if it has not been set."""
    fields = code.inference.items_of(instance.type)
    if name not in fields.names:
        return Value(UNBOUND)
    offset, kind = fields.field(name)
    return code.load(kind, code.ir.add(instance.part, word(1 + offset)))


def set_field(code: Emitter, instance: Value, name: str, value: Value) -> None:
    kind = instance.type
    conversions.check_storable(value.type)
    if any(x.kind == "record" and getattr(x, "cls", None) is kind.cls for x in nested(value.type)):
        raise Unsupported(_LINKED.format(kind.cls.__name__))
    fields: Any = join(code.inference.items_of(kind), namespace({name: value.type}))
    conversions.widen_items(code, kind, fields)
    check_writable(code, instance.part)
    offset, field = fields.field(name)
    code.overwrite(
        conversions.convert(code, value, field), code.ir.add(instance.part, word(1 + offset))
    )


def serial_number(code: Emitter, instance: Value) -> Value:
    return code.load(INT, instance.part)


def is_same(code: Emitter, a: Value, b: Value) -> Value:
    """`a is b`. Tasks are copied as they are queued, so an address does not always tell."""
    emit = code.ir
    if a.type.cls is not b.type.cls:
        return constant(False)
    first, second = serial_number(code, a).part, serial_number(code, b).part
    is_given = emit.icmp_signed("!=", emit.or_(first, second), word(0))
    is_here = emit.icmp_signed("==", a.part, b.part)
    are_old = emit.and_(*(emit.icmp_signed("<", x.part, code.floor) for x in (a, b)))
    message = (
        f"two objects of the class {a.type.cls.__name__} are compared by identity, and compiled "
        "code has lost that of objects that earlier rules made. Compare their fields."
    )
    code.fail_if(emit.and_(are_old, emit.not_(emit.or_(is_given, is_here))), RuleError, message)
    return boolean(emit.select(is_given, emit.icmp_signed("==", first, second), is_here))


def compared(code: Emitter, instance: Value) -> Value | None:
    """The tuple by which a dataclass is compared, unless it has an `__eq__` of its own."""
    if (names := classes.compared_fields(instance.type.cls)) is None:
        return None
    return fixed([code.attribute(instance, name) for name in names])


def check_copyable(cls: Any, own: str) -> None:
    """Python's `copy` would call some methods of the class, if it had them. `own` is no matter."""
    for name in set(classes.COPYING.split()) - {own}:
        method = classes.lookup(cls, f"__{name}__")
        origin = getattr(getattr(method, "__code__", None), "co_filename", "dataclasses.py")
        if not origin.endswith(("dataclasses.py", "_make.py")):
            raise Unsupported(
                f"a {cls.__name__} cannot be copied in this way, as it defines __{name}__. Give it "
                "a method that makes the copy."
            )


def _name(key: Value) -> str:
    if not isinstance(key.type, Static) or key.type.kind != "text":
        raise Unsupported("a dict of unlike values needs keys that are strings, written out.")
    return str(key.type.value)


@primitive
def get_keyed(code: Emitter, keyed: Value, key: Value, otherwise: Value) -> Value:
    """The value under a key, or else the result of `otherwise()`."""
    field = get_field(code, conversions.present(code, keyed), _name(key))
    return conversions.by_presence(
        code, field, lambda case: code.call(otherwise) if case.type == UNBOUND else case
    )


@primitive
def set_keyed(code: Emitter, keyed: Value, key: Value, value: Value) -> None:
    set_field(code, conversions.present(code, keyed), _name(key), value)


@primitive
def unlike_items(code: Emitter, items: Value) -> Value:
    """Those of a list of unlike values as they are now, as a tuple."""
    items = conversions.present(code, items)
    fields = [get_field(code, items, x) for x in code.inference.items_of(items.type).names]
    return fixed([conversions.present(code, field, UNBOUND) for field in fields])


@primitive
def set_unlike_item(code: Emitter, items: Value, index: Value, value: Value) -> None:
    items = conversions.present(code, items)
    names = code.inference.items_of(items.type).names
    if index.known is None or not -len(names) <= index.known < len(names):
        raise Unsupported("a list of unlike values needs an index that is written out.")
    conversions.present(code, get_field(code, items, names[-1]), UNBOUND)  # it has that length
    set_field(code, items, names[index.known], value)


@primitive
def has_method(code: Emitter, value: Value, name: Value) -> Value:
    return constant(code.special(conversions.present(code, value), name.type.value) is not None)


@primitive
def shallow_copy(code: Emitter, instance: Value) -> Value:
    instance = conversions.present(code, instance)
    kind = instance.type
    check_copyable(kind.cls, own="deepcopy")
    if not isinstance(kind, ObjectRef):
        return instance
    return _allocate(code, kind, code.load(kind.item, code.ir.add(instance.part, word(1))))
