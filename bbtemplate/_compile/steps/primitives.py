"""What the steps need beyond the language of rules: raw memory, and calls of the rules."""

import attrs

from bbtemplate._compile.values import arithmetic
from bbtemplate._compile.values.conversions import convert
from bbtemplate._compile.values.emitter import (
    SIGNATURE,
    Emitter,
    Unreachable,
    Value,
    constant,
    fixed,
    integer,
    word,
)
from bbtemplate._compile.values.primitives import number, primitive
from bbtemplate._compile.values.requests import BOARD, BOARD_ADDRESS
from bbtemplate._compile.values.sequences import list_of
from bbtemplate._compile.values.types import (
    INT,
    WORD,
    Struct,
    Tuple,
    Type,
)

RULES = "branch", "bound", "candidate", "prune", "dominance", "indivisible", "priority"
TASK = "task"
"""The key under which the type of tasks is inferred."""


@attrs.frozen(eq=False)
class Rule:
    """A compiled rule. Its result is in the last words that it allocates."""

    name: str
    result: Type


@primitive
def ask(code: Emitter, rule: Value, task: Value) -> Value:
    """The result of a rule. A fault in it ends the caller too."""
    name, result = rule.type.value.name, rule.type.value.result
    top = code.external(name, SIGNATURE.return_type, code.memory, task.part, code.ir.load(code.top))
    with code.ir.if_then(code.ir.icmp_signed("<", top, word(0)), likely=False):
        culprit = fixed([constant(RULES.index(name)), task])
        code.store(culprit, word(BOARD_ADDRESS + BOARD.field("failed_rule")[0]))
        code.ir.ret(top)
    code.ir.store(top, code.top)
    return code.load(result, code.ir.sub(top, word(result.words)))


@primitive
def run(code: Emitter, routine: Value, argument: Value) -> Value:
    """Call a routine that is compiled apart. Its result, if it has one, is a word."""
    top = code.ir.load(code.top)
    end = code.external(routine.type.value, WORD, code.memory, argument.part, top)
    with code.ir.if_then(code.ir.icmp_signed("<", end, word(0)), likely=False):
        code.ir.ret(end)
    return code.load(INT, code.ir.sub(end, word(1)))


@primitive
def pause(code: Emitter) -> None:
    """Go back to Python from the middle of a step."""
    code.ir.ret(code.floor)
    raise Unreachable


@primitive
def scratch_end(code: Emitter) -> Value:
    return integer(code.ir.load(code.top))


@primitive
def free_scratch(code: Emitter, *end: Value) -> None:
    """Give up what was allocated since `scratch_end` gave `end`, or else everything."""
    code.ir.store(end[0].part if end else code.floor, code.top)


@primitive
def new_children(code: Emitter) -> Value:
    """An empty list, whose items define the type of tasks."""
    site, code.site = code.site, TASK
    children = list_of(code, constant(()))
    code.site = site
    return children


@primitive
def at(code: Emitter, kind: Value, address: Value) -> Value:
    target = kind.type.value
    return (
        Value(target, address.parts)
        if isinstance(target, Struct)
        else code.load(target, address.part)
    )


@primitive
def row_at(code: Emitter, kind: Value, address: Value, count: Value) -> Value:
    return Value(Tuple(kind.type.value), [address.part, count.part])


@primitive
def put(code: Emitter, kind: Value, address: Value, value: Value) -> None:
    code.store(convert(code, value, kind.type.value), address.part)


@primitive
def words_in(code: Emitter, kind: Value) -> Value:
    target = kind.type.value
    return constant((target.fields if isinstance(target, Struct) else target).words)


@primitive
def address_of(code: Emitter, items: Value, place: Value) -> Value:
    return integer(code.offset(items.part, place.part, items.type.item))


@primitive
def cost_below(code: Emitter, value: Value, is_max: Value) -> Value:
    """A value as a cost, rounded down if no float holds it."""
    return arithmetic.float_below(code, number(code, value), is_max.type.value == "max")
