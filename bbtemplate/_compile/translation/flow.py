"""A function as a graph of blocks: simplified, in order, with its loops and its live variables."""

import functools
import inspect
import operator
import types
from collections.abc import Iterable

import attrs

from bbtemplate._compile.translation import bytecode
from bbtemplate._compile.translation.bytecode import Blocks, Edge, Statement

YIELDS = "yield", "yield_from"


@attrs.frozen
class Loop:
    blocks: frozenset[int]
    assigned: frozenset[str]
    """The variables and the cells that the loop assigns to."""
    has_yield: bool


@attrs.frozen
class Body:
    signature: inspect.Signature
    blocks: Blocks
    """By label. Each comes after all that lead to it, except by the way back of a loop."""
    loops: dict[int, Loop]
    """By the label of the head."""
    live: dict[int | Statement, list[str]]
    """The variables that may yet be read: at the start of each block, and after each yield."""
    cells: list[str]
    """Its own variables that it shares with inner functions."""
    line_of_try: int | None


@functools.lru_cache(maxsize=1024)
def body_of(code: types.CodeType, without_solution: bool = False) -> Body:
    """Of `return value, solution`, the body may leave the second part out."""
    blocks, unwanted = bytecode.read(code)
    _join_tuples(blocks)
    for label in reversed(_in_order(blocks)):
        blocks[label] = _with_own_return(_without_steps_to(unwanted, blocks[label]), blocks)
        blocks[label] = _without_message(blocks[label], blocks)
    if without_solution:
        _leave_out_solutions(blocks)
    blocks = {label: blocks[label] for label in _in_order(blocks)}
    stored = {each.detail for each in _statements(blocks) if each.op == "set_cell"}
    cells = sorted({*code.co_cellvars, *stored} - set(code.co_freevars))
    function = types.FunctionType(code, {}, closure=(types.CellType(),) * len(code.co_freevars))
    signature = inspect.signature(function)
    return Body(signature, blocks, _loops(blocks), _live(blocks), cells, bytecode.line_of_try(code))


def _statements(blocks: Blocks, labels: Iterable[int] | None = None) -> list[Statement]:
    return [each for label in (blocks if labels is None else labels) for each in blocks[label]]


def _successors(block: list[Statement]) -> list[int]:
    return [edge.label for edge in block[-1].edges]


def _join_tuples(blocks: Blocks) -> None:
    """Python makes `(*path, step)` from a list. Joined as tuples, it may keep a known length."""
    lists = {each.sources[0] for each in _statements(blocks) if each.op == "list_to_tuple"}
    for loop in _loops(blocks).values():  # one that a loop fills is better left a list
        filled = {each.sources[0] for each in _statements(blocks, loop.blocks) if each.op == "add"}
        lists -= filled - loop.assigned

    def rewritten(each: Statement) -> Statement:
        if each.op == "list" and each.target in lists:
            return attrs.evolve(each, op="tuple")
        if each.op == "add" and each.sources[0] in lists:
            return attrs.evolve(each, op="lengthen", target=each.sources[0])
        return attrs.evolve(each, op="apply", detail=tuple) if each.op == "list_to_tuple" else each

    for block in blocks.values():
        block[:] = map(rewritten, block)


def _without_steps_to(names: set[str], block: list[Statement]) -> list[Statement]:
    """The block without the temporaries that serve only to compute `names`."""
    unwanted, wanted, kept = set(names), set[str](), []
    for each in reversed(block):
        if each.target in unwanted and each.target not in wanted:
            unwanted.update(name for name in each.sources if name.startswith("$"))
        else:
            wanted.update(each.sources)
            kept.append(each)
    return kept[::-1]


def _with_own_return(block: list[Statement], blocks: Blocks) -> list[Statement]:
    """Each side of `return a if c else b` returns by itself, so they may differ in type."""
    *earlier, last = block
    if last.op != "jump" or (shared := blocks[last.edges[0].label][0]).op != "return":
        return block
    (result,) = shared.sources
    sources = (last.edges[0].sources.get(result, result),)
    return [*earlier, attrs.evolve(shared, sources=sources, site=last.site)]


def _without_message(block: list[Statement], blocks: Blocks) -> list[Statement]:
    """Compiled code only notes that it is bound for a `raise`. Python then makes the exception."""
    *earlier, last = block
    following = [blocks[label][0] for label in _successors(block)] or [last]
    if any(each.op != "raise" for each in following):
        return block
    while earlier and earlier[-1].op not in YIELDS:
        earlier.pop()
    return [*earlier, following[0]]


def _leave_out_solutions(blocks: Blocks) -> None:
    """Only the value of a candidate is needed, until it is good enough for Python to be asked."""
    for pair, end in [block[-2:] for block in blocks.values() if _returned_value(block)]:
        value = pair.sources[0]
        for label, block in blocks.items():
            made = [place for place, each in enumerate(block) if each.target == value]
            if (made or value in _live(blocks)[label]) and _ends_with(value, label, blocks):
                twice = attrs.evolve(pair, sources=(value, value))
                block[made[-1] + 1 if made else 0 :] = twice, end


def _returned_value(block: list[Statement]) -> str | None:
    """The first of a pair that the block makes and returns."""
    pair, end = block[-2:] if len(block) > 1 else block * 2
    is_returned = end.op == "return" and end.sources == (pair.target,)
    return (
        pair.sources[0] if is_returned and pair.op == "tuple" and len(pair.sources) == 2 else None
    )


def _ends_with(value: str, start: int, blocks: Blocks) -> bool:
    """Whether every way on from a block returns a pair that begins with `value` as it is now."""
    for label in _in_order(blocks, start):
        block = blocks[label]
        is_replaced = label != start and any(each.target == value for each in block)
        if is_replaced or any(value in edge.sources for edge in block[-1].edges):
            return False
        if not block[-1].edges and _returned_value(block) != value:
            return False
    return True


def _in_order(blocks: Blocks, start: int = 0) -> list[int]:
    """The labels that can be reached, in reverse postorder."""
    finished: list[int] = []
    seen = set()

    def visit(label: int) -> None:
        seen.add(label)
        for target in sorted(_successors(blocks[label]), reverse=True):
            if target not in seen:
                visit(target)
        finished.append(label)

    visit(start)
    return finished[::-1]


def _loops(blocks: Blocks) -> dict[int, Loop]:
    """A loop is its head, and the blocks that lead back to the head without passing it."""
    order = _in_order(blocks)
    predecessors = {label: [x for x in order if label in _successors(blocks[x])] for label in order}
    loops = {}
    for place, head in enumerate(order):
        members, found = {head}, set(predecessors[head]) & set(order[place:])
        if found:
            while found := found - members:
                members |= found
                found = {earlier for label in found for earlier in predecessors[label]}
            loops[head] = _loop_of(members, _statements(blocks, members))
    return loops


def _loop_of(members: set[int], statements: list[Statement]) -> Loop:
    assigned = {each.detail if each.op == "set_cell" else each.target for each in statements}
    assigned |= {name for each in statements for edge in each.edges for name in edge.sources}
    has_yield = any(each.op in YIELDS for each in statements)
    return Loop(frozenset(members), frozenset(filter(None, assigned)), has_yield)


def _live(blocks: Blocks) -> dict[int | Statement, list[str]]:
    live: dict[int | Statement, set[str]] = {label: set() for label in blocks}

    def needed_by(edge: Edge) -> set[str]:
        return {edge.sources.get(name, name) for name in live[edge.label]}

    count = -1
    while count != (count := sum(map(len, live.values()))):
        for label, block in reversed(blocks.items()):
            names = functools.reduce(operator.or_, map(needed_by, block[-1].edges), set[str]())
            for each in reversed(block):
                names = names - {each.target}
                if each.op in YIELDS:
                    live[each] = names
                names = names | set(each.sources)
            live[label] = names
    return {point: sorted(names) for point, names in live.items()}
