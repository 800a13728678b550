"""The former home of some names."""

from lipschitz_simplex._expression.operations import RECORDS, Op

PARTIAL = frozenset(op for op in Op if RECORDS[op].is_partial)


def may_touch(op: Op, operand: complex) -> bool:
    return RECORDS[op].may_touch(operand)
