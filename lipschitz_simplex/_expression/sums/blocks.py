"""Gather similar rows into blocks, at several levels of detail.

A block stands for its rows by their count and their range in each column. The formula of a row,
applied to those ranges, encloses each of them. Over a wide box that is almost as tight as all the
rows one by one, and far cheaper.
"""

import functools

import numpy as np

from lipschitz_simplex._arrays import Floats, Integers
from lipschitz_simplex._expression.interval import ULP

_FEWEST_BLOCKS = 120
_GROWTH = 3.5  # at least, from each level to the next
_FEWEST_ROWS = 6  # in a block, on average
_MOST_COLUMNS = 10  # with more, blocks are too wide to be of use
_KEY_BITS = 60
_UNDERFLOW = 1e-150  # far more than is needed, as arithmetic near underflow is slow


class Level:
    """The blocks that begin at `starts`. The numbers of a row are between `lower` and `upper`.

    Its tables are indexed by column, by lower or upper end, and by block.
    """

    def __init__(self, lower: Floats, upper: Floats, starts: Integers | None = None) -> None:
        self._lower, self._upper = lower, upper  # by column and row
        self._starts = np.zeros(0, dtype=np.int64) if starts is None else starts
        self._counts = np.diff(self._starts, append=lower.shape[1]) * 1.0
        self.in_blocks = starts is not None
        self.size = len(self._starts) if self.in_blocks else lower.shape[1]

    @functools.cached_property
    def table(self) -> Floats:
        """The range of each column and, for blocks, then their counts of rows."""
        if not self.in_blocks:
            return np.stack([self._lower, self._upper], axis=1)
        lower = np.vstack([np.minimum.reduceat(self._lower, self._starts, axis=1), self._counts])
        upper = np.vstack([np.maximum.reduceat(self._upper, self._starts, axis=1), self._counts])
        return np.stack([lower, upper], axis=1)

    @functools.cached_property
    def table_with_moments(self) -> Floats:
        """Also the means, and the sums of the deviations from them and of their products."""
        lower, upper = self.table[:-1, 0], self.table[:-1, 1]
        means = (np.add.reduceat(self._lower, self._starts, 1) / self._counts).clip(lower, upper)
        deviations = self._lower - means.repeat(self._counts.astype(np.int64), axis=1)
        errors, widths = (
            np.maximum.reduceat(self._upper - self._lower, self._starts, 1),
            upper - lower,
        )
        first = map(self._signed_sums, deviations, errors)
        second = [
            self._signed_sums(
                deviations[j] * deviations[k], errors[j] * widths[k] + errors[k] * widths[j]
            )
            for j in range(len(means))
            for k in range(j + 1)
        ]
        return np.vstack([self.table, np.stack([means, means], axis=1), *first, *second])

    def _signed_sums(self, terms: Floats, error: Floats) -> Floats:
        """Two columns: the sum of the positive terms, and the size of that of the negative ones.

        Apart from rounding, a term is off by at most `error`.
        """
        sums = np.array([np.add.reduceat(np.maximum(t, 0), self._starts) for t in (terms, -terms)])
        slack = (self._counts + 4) * (ULP * sums + 2 * error + _UNDERFLOW)
        return np.stack([np.maximum(sums - slack, 0), sums + slack], axis=1)


def coarser_levels(lower: Floats, upper: Floats) -> list[Level]:
    """Ever finer blocks, short of single rows: the cells of a grid that is halved side by side."""
    columns, count = lower.shape
    if not 0 < columns <= _MOST_COLUMNS or abs(lower).max() > 1e100:
        return []
    bits = min(count.bit_length(), 20, _KEY_BITS // columns)
    keys = _z_order(lower, bits)
    order = keys.argsort(kind="stable")
    is_certain, lower, keys = lower is upper, lower.take(order, axis=1), keys[order]
    upper, changes = lower if is_certain else upper.take(order, axis=1), keys[1:] ^ keys[:-1]
    levels: list[Level] = []
    wanted = float(_FEWEST_BLOCKS)
    for ignored in reversed(range(bits * columns)):
        starts = np.r_[0, 1 + np.flatnonzero(changes >= 1 << ignored)]
        if len(starts) * _FEWEST_ROWS > count:
            break
        if len(starts) >= wanted or ignored == 0:
            levels.append(Level(lower, upper, starts))
            wanted = _GROWTH * len(starts)
    return levels


def _z_order(table: Floats, bits: int) -> Integers:
    """For each row, the bits of its cell in each column, interleaved (Morton's order)."""
    columns = len(table)
    cells = np.arange(1 << bits)
    spread = sum((cells >> bit & 1) << bit * columns for bit in range(bits))
    keys = np.zeros(table.shape[1], dtype=np.int64)
    for j, column in enumerate(table):
        keys |= np.take(spread, (_evened(column) * cells[-1]).astype(np.int64)) << j
    return keys


def _evened(column: Floats) -> Floats:
    """From 0 to 1, half by value and half by rank, so that skewed data fill the grid too."""
    knots = np.unique(np.r_[column.min(), column[:: 1 + len(column) // 256], column.max()])
    if len(knots) == 1:
        return np.zeros(len(column))
    by_value = (knots / 2 - knots[0] / 2) / (knots[-1] / 2 - knots[0] / 2)
    shares: Floats = np.interp(column, knots, (by_value + np.linspace(0, 1, len(knots))) / 2)
    return np.nan_to_num(shares).clip(0, 1)
