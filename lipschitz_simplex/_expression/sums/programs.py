"""The programs that enclose a sum over rows or blocks, with its derivatives by its inputs.

At one point, Taylor's formula in the data makes blocks far tighter. Let the rows of a block be
m + d_i, where m is their mean, and let g be the formula of a row. Then

    sum_i g(m + d_i)  =  count g(m)  +  g'(m) sum_i d_i  +  sum_i d_i' g''(p_i) d_i / 2,

where each p_i lies in the block. The second term is next to 0, and the third needs only the block's
moments. The error is of third order in the size of the block, and that of the gradient of second.
"""

import itertools
from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from lipschitz_simplex._arrays import Integers
from lipschitz_simplex._expression.graph.tape import Tape
from lipschitz_simplex._expression.operations import RECORDS
from lipschitz_simplex._expression.sums.assembly import Assembler, Value
from lipschitz_simplex._expression.sums.derivatives import RowFormula
from lipschitz_simplex._expression.sums.kernel import Code, Program

NOTHING = -1  # in place of an input by which a result is differentiated

Results = dict[tuple[int, int], Value]


class Order(IntEnum):
    """Up to which derivative a sum is enclosed."""

    VALUE = 0
    GRADIENT = 1
    HESSIAN = 2
    ABOUT_MEANS = 3  # GRADIENT, by the formula above, and the Hessian over the blocks


class Term(NamedTuple):
    """The formula of one row. Its tape begins with its inputs, and then its columns."""

    tape: Tape
    inputs: int
    columns: int

    def program(self, order: Order, in_blocks: bool) -> tuple[Program, Integers]:
        """A program for a table of `blocks.Level`, and by which inputs each result is derived."""
        code = Assembler(self.inputs)
        table = (code.emit(Code.COLUMN, number) for number in itertools.count())
        ranges = list(itertools.islice(table, self.columns))
        count = next(table) if in_blocks else code.one
        leaves = self.inputs + self.columns * (order is Order.ABOUT_MEANS)
        formula = RowFormula(code, self.tape, code.inputs + ranges, leaves)
        if any(RECORDS[op].is_whole for op in self.tape["op"].tolist()):
            code.take_cases(formula.values)
        results = {(NOTHING, NOTHING): formula.values[-1]}
        if order >= Order.GRADIENT:
            results |= {(k, NOTHING): slope for k, slope in enumerate(formula.gradient())}
        if order >= Order.HESSIAN:
            results |= formula.hessian()
        results = {
            by: code.times(count, value) for by, value in results.items() if by[0] < self.inputs
        }
        if order is Order.ABOUT_MEANS:
            for by, value in self._about_means(code, formula.hessian(), count, table).items():
                results[by] = code.emit(Code.INTERSECT_IF_SMOOTH, 0, results[by], value)
        for value in results.values():
            code.add_up(value)
        return code.finish(self.tape), np.array(list(results), dtype=np.int64)

    def _about_means(
        self, code: Assembler, hessian: Results, count: Value, table: Iterator[Value]
    ) -> Results:
        data = range(self.inputs, self.inputs + self.columns)
        means = [next(table) for _ in data]
        first = {j: (next(table), next(table)) for j in data}
        second = {(j, k): (next(table), next(table)) for j in data for k in data if k <= j}
        formula = RowFormula(code, self.tape, code.inputs + means, data.stop)
        slopes, half = formula.gradient(), code.constant(complex(0.5, 0.5))

        def weighted(weights: tuple[Value, Value], by: tuple[int, int]) -> Value:
            """Each row has its own second derivative, so weights of either sign cannot cancel."""
            return code.minus(*(code.times(w, hessian.get(by, code.zero)) for w in weights))

        linear = [code.times(code.minus(*first[j]), slopes[j]) for j in data]
        quadratic = [
            code.times(half if j == k else code.one, weighted(weights, (j, k)))
            for (j, k), weights in second.items()
        ]
        results = {
            (NOTHING, NOTHING): code.sum(
                [*linear, *quadratic, code.times(count, formula.values[-1])]
            )
        }
        for k in range(self.inputs):
            change = code.sum(weighted(first[j], (j, k)) for j in data)
            results[k, NOTHING] = code.plus(change, code.times(count, slopes[k]))
        return results
