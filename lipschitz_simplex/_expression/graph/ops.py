"""The operations of a graph. Checkpoints hold their numbers: append, and never renumber."""

from enum import IntEnum


class Op(IntEnum):
    """The operations of the graph. Those up to MULTIPLY are by far the most common."""

    VARIABLE = 0
    CONSTANT = 1
    ADD = 2
    SUBTRACT = 3
    NEGATE = 4
    SQUARE = 5
    MULTIPLY = 6
    MINIMUM = 7
    MAXIMUM = 8
    ABS = 9
    HYPOT = 10
    POWER = 11
    INTEGER_POWER = 12  # its right operand is a constant, at least 3
    RECIPROCAL = 13  # for this and TAN, a WHEN as right operand says where a pole counts
    SQRT = 14
    EXP = 15
    LOG = 16
    X_LOG_X = 17
    SIN = 18
    COS = 19
    TAN = 20
    ARCSIN = 21
    ARCCOS = 22
    ARCTAN = 23
    SINH = 24
    COSH = 25
    TANH = 26
    ARCSINH = 27
    ARCCOSH = 28
    ARCTANH = 29
    ERF = 30
    DATA = 31  # a leaf with one number in each row; the other operations work row by row
    SUM = 32  # over the rows
    LESS = 33  # a condition: 1 if left < right, else 0
    FLOOR = 34
    RINT = 35
    WHEN = 36  # right if the condition on the left is 1, else no value at all
    UNLESS = 37  # right if the condition on the left is 0, else no value at all
    EITHER = 38  # of a WHEN and its UNLESS, the one that has a value; nothing else uses it
    ARCTAN2 = 39
    ERFC = 40
    LOG_GAMMA = 41  # of a positive number
    SINC = 42  # sin(a) / a, and 1 at 0
