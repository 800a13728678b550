"""The former home of a name."""

from lipschitz_simplex._expression.operations import RECORDS, Op

_WITHOUT = Op.VARIABLE, Op.CONSTANT, Op.DATA, Op.SUM
FUNCTIONS = {op: RECORDS[op].evaluate for op in Op if op not in _WITHOUT}
