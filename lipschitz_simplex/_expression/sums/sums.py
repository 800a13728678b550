"""Enclose a function that has sums over rows: each sum in turn, and then what is made of them."""

from collections.abc import Callable

import attrs
import numpy as np

from lipschitz_simplex._arrays import Floats, Integers
from lipschitz_simplex._expression.enclosures.expression import Expression
from lipschitz_simplex._expression.interval import Interval, Intervals, intervals
from lipschitz_simplex._expression.operations import RECORDS, Op, Regularity
from lipschitz_simplex._expression.sums.blocks import Level, coarser_levels
from lipschitz_simplex._expression.sums.jets import Jets, enclose_sum
from lipschitz_simplex._expression.sums.kernel import CODE, NUMBER, Code, Program
from lipschitz_simplex._expression.sums.programs import Order, Term

Margin = Callable[[Floats], Floats]

_ARITHMETIC = [op for op in Op if RECORDS[op].is_arithmetic]
_CALL_SECONDS, _ARITHMETIC_SECONDS, _FUNCTION_SECONDS = 2e-5, 1.5e-9, 12e-9  # typical


@attrs.frozen(eq=False)
class _Sum:
    term: Term
    inputs: Integers  # which jets it reads: variables, and earlier sums
    levels: list[Level]
    programs: dict[tuple[Order, bool], tuple[Program, Integers, float]] = attrs.Factory(dict)

    def level(self, level: int) -> Level:
        return self.levels[min(level, len(self.levels) - 1)]

    def enclose(self, jets: Jets, output: int, order: Order, level: int) -> tuple[int, float]:
        """Return the regularity, and an estimate of the time taken."""
        data = self.level(level)
        if order is Order.ABOUT_MEANS and not data.in_blocks:
            order = Order.GRADIENT
        if (key := (order, data.in_blocks)) not in self.programs:
            program, derived_by = self.term.program(*key)
            self.programs[key] = program, derived_by, _seconds_per_row(program)
        program, derived_by, seconds = self.programs[key]
        table = data.table_with_moments if order is Order.ABOUT_MEANS else data.table
        regularity = enclose_sum(program, derived_by, table, self.inputs, jets, output)
        return regularity, _CALL_SECONDS + seconds * data.size


def _seconds_per_row(program: Program) -> float:
    codes, numbers = program.instructions[:, CODE], program.instructions[:, NUMBER]
    is_function = (codes <= Code.TWICE_BY_RIGHT) & ~np.isin(numbers, _ARITHMETIC)
    return float(np.where(is_function, _FUNCTION_SECONDS, _ARITHMETIC_SECONDS).sum())


class Sums:
    """An expression cut into one scalar tape for each sum. The last has one row: the cost.

    `margin` says by how much the data are uncertain. With `in_blocks`, there are several levels of
    detail, of which the last is exact.
    """

    def __init__(
        self, expression: Expression, margin: Margin | None = None, *, in_blocks: bool = False
    ) -> None:
        self._expression, self._n = expression, expression.graph.dimension
        tape = expression.tape
        sums = np.flatnonzero(tape["op"] == Op.SUM).tolist()
        self._jet_of = {node: jet for jet, node in enumerate([*range(self._n), *sums])}
        self._sums: list[_Sum] = []
        known: dict[tuple[int, ...], list[Level]] = {}
        for last in *tape["left"][sums].tolist(), len(tape) - 1:
            term, inputs, columns = self._cut_out(last)
            if columns not in known:
                known[columns] = self._levels_of(columns, margin, in_blocks)
            self._sums.append(_Sum(term, inputs, known[columns]))
        self.levels = max(len(each.levels) for each in self._sums)
        self._jets = self.new_jets()
        self.seconds = 0.0
        """An estimate of the time taken so far, which is the same on every machine."""

    def new_jets(self) -> Jets:
        return Jets.allocate(self._n, len(self._sums))

    def enclose(self, box: Intervals, jets: Jets, order: Order, level: int) -> Regularity:
        """Fill in the jets over a box. The last one is the cost's."""
        jets.values[: self._n] = box
        found = [each.enclose(jets, k, order, level) for k, each in enumerate(self._sums, self._n)]
        self.seconds += sum(seconds for _, seconds in found)
        return Regularity(max(found)[0])

    def between(self, lower: Floats, upper: Floats) -> tuple[Interval, Regularity]:
        regularity = self.enclose(intervals(lower, upper), self._jets, Order.VALUE, self.levels)
        return complex(self._jets.values[-1]), regularity

    def size(self, level: int) -> int:
        """How many nodes one enclosure at this level takes."""
        return sum(len(each.term.tape) * each.level(level).size for each in self._sums)

    def _cut_out(self, last: int) -> tuple[Term, Integers, tuple[int, ...]]:
        """The nodes behind `last`, back to variables and sums, and the columns among them."""
        whole, positions = self._expression.tape, self._expression.positions
        graph, needed, pending = self._expression.graph, {last}, [last]
        while pending:
            if (node := pending.pop()) not in self._jet_of:
                fresh = {int(whole[side][node]) for side in ("left", "right")} - needed
                needed |= fresh
                pending += fresh
        inputs = sorted(needed & self._jet_of.keys())
        rest = sorted(needed - self._jet_of.keys())
        columns = [node for node in rest if positions[node] in graph.columns]
        order = [*inputs, *columns, *sorted({*rest} - {*columns})]
        moved = np.zeros(len(whole), dtype=np.uint32)
        moved[order] = np.arange(len(order))
        tape = whole[order]
        tape["left"], tape["right"] = moved[tape["left"]], moved[tape["right"]]
        tape["op"][: len(inputs) + len(columns)] = Op.CONSTANT  # nothing is to compute them
        jets = np.array([self._jet_of[node] for node in inputs], dtype=np.int64)
        return (
            Term(tape, len(inputs), len(columns)),
            jets,
            tuple(positions[node] for node in columns),
        )

    def _levels_of(
        self, columns: tuple[int, ...], margin: Margin | None, in_blocks: bool
    ) -> list[Level]:
        data = [self._expression.graph.columns[column] for column in columns]
        lower = upper = np.array(data) if data else np.zeros((0, 1))
        if margin is not None:
            lower, upper = lower - margin(lower), upper + margin(upper)
        return [*(coarser_levels(lower, upper) if in_blocks else []), Level(lower, upper)]
