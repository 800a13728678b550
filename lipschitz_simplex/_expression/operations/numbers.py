"""The number of each operation. Checkpoints hold them: append, and never renumber."""

from enum import IntEnum


class Op(IntEnum):
    """Stands for an operation in a graph and on a tape. The order means nothing."""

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
    INTEGER_POWER = 12
    RECIPROCAL = 13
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
    DATA = 31
    SUM = 32
    LESS = 33
    FLOOR = 34
    RINT = 35
    WHEN = 36
    UNLESS = 37
    EITHER = 38
    ARCTAN2 = 39
    ERFC = 40
    LOG_GAMMA = 41
    SINC = 42
    ERFINV = 43
    NDTRI = 44
