"""Leaving out of a block the statements that compiled code has no use for."""

from collections.abc import Iterable
from typing import Any

from numba.core import ir


def reads(statement: Any) -> set[str]:
    source = statement.value if isinstance(statement, ir.Assign) else statement
    if isinstance(source, ir.Var):
        return {source.name}
    return {var.name for var in source.list_vars()} if isinstance(source, ir.Inst) else set()


def without_closures(statements: list[Any]) -> list[Any]:
    """Making an inner function does not read the variables that it shares."""
    for place, statement in reversed(list(enumerate(statements))):
        made = getattr(statement, "value", None)
        if isinstance(made, ir.Expr) and made.op == "make_function" and made.closure is not None:
            name, made.closure, later = made.closure.name, None, statements[place:]
            return without_closures(_without_steps_to(name, statements[:place], later) + later)
    return statements


def without_message(statements: list[Any], blocks: dict[int, list[Any]]) -> list[Any]:
    """Compiled code only notes that it is bound for a `raise`. Python then makes the exception."""
    *earlier, last = statements
    following = [blocks[target][0] for target in last.get_targets()] or [last]
    if not all(isinstance(statement, ir.Raise) for statement in following):
        return statements
    while earlier and not _yields(getattr(earlier[-1], "value", None)):
        earlier.pop()
    return [*earlier, ir.Raise(None, following[0].loc)]


def _yields(node: Any) -> bool:
    return isinstance(node, ir.Yield) or getattr(node, "op", "") == "yield_from"


def without_solution(statements: list[Any]) -> list[Any]:
    """Only the value of a candidate is needed, until it is good enough for Python to be asked."""
    for place, statement in enumerate(statements):
        pair = getattr(statement, "value", None)
        is_pair = isinstance(pair, ir.Expr) and pair.op == "build_tuple" and len(pair.items) == 2
        if is_pair and _returns(statement.target.name, statements[place + 1 :]):
            value, solution = pair.items  # type: ignore[union-attr]
            twice = ir.Expr.build_tuple([value, value], statement.loc)
            later = [ir.Assign(twice, statement.target, statement.loc), *statements[place + 1 :]]
            return _without_steps_to(solution.name, statements[:place], later) + later
    return statements


def with_own_return(statements: list[Any], blocks: dict[int, list[Any]]) -> list[Any]:
    """Each side of `return a if c else b` returns by itself, so they may differ in type."""
    *earlier, last = statements
    shared = blocks[last.target] if isinstance(last, ir.Jump) else []
    is_return = shared and any(_returns(name, shared) for name in reads(shared[0]))
    return earlier + shared if is_return else statements


def _returns(name: str, statements: list[Any]) -> bool:
    """Whether the statements do nothing but return a variable."""
    first, *rest = statements
    if reads(first) != {name} or not isinstance(first, ir.Assign):
        return isinstance(first, ir.Return) and first.value.name == name
    is_copy = isinstance(first.value, ir.Var) or getattr(first.value, "op", "") == "cast"
    return is_copy and first.target.is_temp and _returns(first.target.name, rest)


def _without_steps_to(name: str, statements: list[Any], later: Iterable[Any]) -> list[Any]:
    """The statements, without the temporaries that serve only to compute `name`."""
    unwanted, wanted, kept = {name}, set().union(*map(reads, later)), []
    for statement in reversed(statements):
        target = statement.target.name if isinstance(statement, ir.Assign) else ""
        if target.startswith("$") and target in unwanted - wanted:
            unwanted |= reads(statement)
        else:
            wanted |= reads(statement)
            kept.append(statement)
    return kept[::-1]
