"""What compiled rules and Python tell each other while a rule runs."""

from llvmlite import ir

from bbtemplate._compile.values.conversions import check_storable
from bbtemplate._compile.values.emitter import Emitter, Value, constant, fixed, word
from bbtemplate._compile.values.joins import nested
from bbtemplate._compile.values.primitives import primitive
from bbtemplate._compile.values.types import (
    FLOAT,
    INT,
    NUMBER,
    WORD,
    OpaqueData,
    Static,
    Unsupported,
    struct,
)

BOARD_ADDRESS = 1
BOARD = struct(
    incumbent=NUMBER,  # these two are as the rules see them
    cutoff=NUMBER,
    callback=INT,  # the address of the Python function that answers requests
    has_reply=INT,
    reply=NUMBER,
    sign=FLOAT,
    failed_rule=INT,
    failed_task=INT,
    end_of_data=INT,  # what lies below lasts as long as the search
)

_CALLBACK = ir.FunctionType(ir.VoidType(), [WORD, WORD])


def figure(code: Emitter, name: str) -> Value:
    offset, kind = BOARD.field(name)
    return code.load(kind, word(BOARD_ADDRESS + offset))


@primitive
def on_board(code: Emitter, name: Value) -> Value:
    return figure(code, name.type.value)


@primitive
def is_searched(code: Emitter, problem: Value) -> Value:
    """Whether this is the problem of the search, and not another one that its rules consult."""
    return constant(problem.type == Static(code.inference.problem))


@primitive
def ask_python(code: Emitter, name: Value, *arguments: Value) -> Value:
    """The number that Python gives for the request `name`. If Python raises, that is a fault."""
    request, requests = fixed([name, *arguments]), code.inference.requests
    check_storable(request.type)
    if any(
        isinstance(kind, OpaqueData) and kind.description != "nothing"
        for kind in nested(request.type)
    ):
        raise Unsupported("this holds something that compiled code cannot hand over to Python.")
    address = code.allocate(word(request.type.words))
    code.store(request, address)
    has_reply = word(BOARD_ADDRESS + BOARD.field("has_reply")[0])
    code.store(Value(INT, [word(0)]), has_reply)
    callback = code.ir.inttoptr(figure(code, "callback").part, _CALLBACK.as_pointer())
    code.ir.call(callback, [word(requests.setdefault(request.type, len(requests))), address])
    has_failed = code.ir.icmp_signed("==", code.load(INT, has_reply).part, word(0))
    code.fail_if(has_failed, InterruptedError, "Python has raised an exception.")
    return figure(code, "reply")
