"""The records, as functions of an operation's number that kernels can call.

Machine code cannot look anything up in a record. So each function here is written out from the
records, as a chain of tests that the compiler turns into one jump:

    def enclosure(op, a, b):
        if op == 2:
            return add(a, b)
        ...
"""

import operator
from collections import defaultdict
from collections.abc import Callable
from functools import cached_property, reduce
from math import inf
from types import SimpleNamespace
from typing import Any

from lipschitz_simplex._expression import interval as iv
from lipschitz_simplex._expression.interval import Interval
from lipschitz_simplex._expression.operations import RECORDS, Op, Operation, Regularity, Relaxation
from lipschitz_simplex._expression.operations.formulas import A, B, Formula, as_formula, call
from lipschitz_simplex._jit import subkernel
from lipschitz_simplex._jit.kernels import Subkernel

Pair = tuple[Interval, Interval]
Reader = Callable[[Operation], Any]  # of one entry of a record


class _Generated(Subkernel):
    """Written when it is first needed. With machine code in the cache, that is never."""

    def __init__(self, write: Callable[[], Any]) -> None:
        super().__init__(write)
        self._write = vars(self).pop("py_func")

    @cached_property
    def py_func(self) -> Any:
        return self._write()


def _chain(name: str, symbols: str, entry: Reader, otherwise: Any) -> Any:
    """The subkernel `name(op, *symbols)`, which returns `entry` of the record with that number.

    An entry is a formula, a constant, or a tuple of those. `otherwise` is for any other number.
    """

    def write() -> Any:
        return _function(name, symbols, entry, otherwise)

    return _Generated(write)


def _function(name: str, symbols: str, entry: Reader, otherwise: Any) -> Any:
    names: dict[Any, str] = {}
    last, cases = _source(otherwise, names), defaultdict(list)
    for record in RECORDS.values():
        cases[_source(entry(record), names)].append(f"op == {record.op.value}")
    cases.pop(last, None)
    body = "".join(f"    if {' or '.join(ops)}:\n        return {y}\n" for y, ops in cases.items())
    source = f"def {name}(op, {symbols}):\n{body}    return {last}\n"
    module = {text: value for (_, value), text in names.items()}
    # By the loader, tracebacks and the uncompiled tier find the source.
    module |= {"__name__": __name__, "__loader__": SimpleNamespace(get_source=lambda _: source)}
    exec(compile(source, f"{__file__}:{name}", "exec"), module)
    return module[name]


def _arithmetic_first(name: str, symbols: str, entry: Reader, otherwise: Any) -> Any:
    """As `_chain`. Most nodes are arithmetic, and a short function for them is quicker to enter."""

    def entry_of_others(record: Operation) -> Any:
        return otherwise if record.is_arithmetic else entry(record)

    others = _chain(f"{name}_of_others", symbols, entry_of_others, otherwise)
    rest = call(others, *map(Formula, f"op, {symbols}".split(", ")))
    return _chain(
        name, symbols, lambda record: entry(record) if record.is_arithmetic else rest, rest
    )


def _source(entry: Any, names: dict[Any, str]) -> str:
    """An entry as Python, in which each operation is its enclosure. `names` names its globals."""
    if isinstance(entry, tuple):
        return ", ".join(_source(part, names) for part in entry)
    head, operands = (entry.head, entry.operands) if isinstance(entry, Formula) else (entry, ())
    if isinstance(head, str):
        return head
    if isinstance(head, bool | float):
        return repr(head)
    head = RECORDS[head].enclosure if isinstance(head, Op) else head
    key = type(head), head  # since the interval ZERO equals Regularity.SMOOTH
    name = names.setdefault(key, f"{getattr(head, '__name__', 'constant')}_{len(names)}")
    return f"{name}({_source(operands, names)})" if operands else name


# The entries, with what follows from the domain and the poles.


def _enclosure(record: Operation) -> Formula:
    return call(record.op, *(A, B)[: record.arity])


@subkernel
def _is_inside(a: Interval, domain: Interval) -> bool:
    """Whether `a` stays clear of the edges."""
    is_above = iv.lo(a) > iv.lo(domain) or iv.lo(domain) == -inf
    return is_above and (iv.hi(a) < iv.hi(domain) or iv.hi(domain) == inf)


@subkernel
def _is_clipped(a: Interval, domain: Interval) -> bool:
    return iv.lo(a) < iv.lo(domain) or iv.hi(a) > iv.hi(domain)


@subkernel
def _regularity_in(domain: Interval, a: Interval, b: Interval, reaches_pole: bool) -> Regularity:
    if iv.is_empty(b) or (_is_inside(a, domain) and not reaches_pole):
        return Regularity.SMOOTH  # the first: in a branch that is not taken
    if not iv.meets(a, domain):
        return Regularity.UNDEFINED
    if reaches_pole:
        return Regularity.SINGULAR
    return Regularity.CLIPPED if _is_clipped(a, domain) else Regularity.STEEP


def _regularity(record: Operation) -> Formula | Regularity:
    if not record.is_partial:
        return record.regularity or Regularity.SMOOTH
    if record.period:
        tests = [call(iv.may_reach, A, Formula(x), Formula(record.period)) for x in record.poles]
    else:
        tests = [call(iv.meets, A, x) for x in record.poles]
    return call(_regularity_in, record.domain, A, B, _at_some_pole(record, tests))


def _is_pole(record: Operation) -> Formula:
    """No float is exactly at a pole that repeats."""
    poles = () if record.period else record.poles
    return _at_some_pole(record, [call(operator.eq, A, x) for x in poles])


def _at_some_pole(record: Operation, tests: list[Formula]) -> Formula:
    test = reduce(lambda p, q: call(operator.or_, p, q), tests) if tests else Formula(False)
    return call(operator.and_, test, record.has_poles) if record.has_poles else test


@subkernel
def _flat_where_clipped(slope: Interval, a: Interval, domain: Interval) -> Interval:
    return iv.hull(slope, iv.ZERO) if _is_clipped(a, domain) else slope


def _derivatives(record: Operation) -> tuple[Formula, Formula]:
    by_a, by_b, *_ = *record.derivatives, as_formula(0)
    return call(_flat_where_clipped, by_a, A, record.domain) if record.edges else by_a, by_b


@subkernel
def _with_the_clipped(a: Interval, domain: Interval) -> Interval:
    """Add to `a` the numbers that are clipped into it."""
    lower = -inf if iv.lo(a) <= iv.lo(domain) else iv.lo(a)
    return complex(lower, inf if iv.hi(a) >= iv.hi(domain) else iv.hi(a))


def _preimages(record: Operation) -> tuple[Formula, Formula]:
    for_a, for_b, *_ = *record.preimages, as_formula(iv.ENTIRE)
    return call(_with_the_clipped, for_a, record.domain) if record.edges else for_a, for_b


_ANY = iv.ENTIRE, iv.ENTIRE

enclosure: Callable[[int, Interval, Interval], Interval] = _arithmetic_first(
    "enclosure", "a, b", _enclosure, iv.ENTIRE
)
regularity: Callable[[int, Interval, Interval], Regularity] = _chain(
    "regularity", "a, b", _regularity, Regularity.SMOOTH
)
derivatives: Callable[[int, Interval, Interval, Interval], Pair] = _arithmetic_first(
    "derivatives", "a, b, y", _derivatives, _ANY
)
second_derivative: Callable[[int, Interval, Interval, Interval, Interval], Interval] = _chain(
    "second_derivative", "a, b, y, dy_da", lambda record: record.second_derivatives[0], iv.ENTIRE
)
other_second_derivatives: Callable[..., Pair] = _chain(
    "other_second_derivatives",
    "a, b, y, dy_da, dy_db",
    lambda record: record.second_derivatives[1:] or (iv.ZERO, iv.ZERO),
    (iv.ZERO, iv.ZERO),
)
preimages: Callable[[int, Interval, Interval, Interval], Pair] = _arithmetic_first(
    "preimages", "a, b, y", _preimages, _ANY
)
domain: Callable[[int], Interval] = _chain("domain", "", lambda record: record.domain, iv.ENTIRE)
is_pole: Callable[[int, Interval, Interval], bool] = _chain("is_pole", "a, b", _is_pole, False)
relaxation: Callable[[int], Relaxation] = _chain(
    "relaxation", "", lambda record: record.relaxation, Relaxation.NONE
)
is_arithmetic: Callable[[int], bool] = _chain(
    "is_arithmetic", "", lambda record: record.is_arithmetic, False
)
is_curved: Callable[[int], bool] = _chain("is_curved", "", lambda record: record.is_curved, False)
is_whole: Callable[[int], bool] = _chain("is_whole", "", lambda record: record.is_whole, False)
