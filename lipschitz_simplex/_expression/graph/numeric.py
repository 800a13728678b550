"""Each operation in floating point, on NumPy's arrays. Unary operations ignore `b`."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from lipschitz_simplex._expression.graph.ops import Op

Function = Callable[[Any, Any], Any]


def _unary(function: Callable[[Any], Any]) -> Function:
    return lambda a, b: function(a)


def _namesake(ufunc: np.ufunc) -> Function:
    return ufunc if ufunc.nin == 2 else _unary(ufunc)


FUNCTIONS: dict[Op, Function] = {
    **{
        op: _namesake(function)
        for op in Op
        if isinstance(function := getattr(np, op.name.lower(), None), np.ufunc)
    },
    Op.NEGATE: _unary(np.negative),
    Op.INTEGER_POWER: np.power,
    Op.X_LOG_X: lambda a, b: special.xlogy(a, a),
    Op.ERF: _unary(special.erf),
    Op.ERFC: _unary(special.erfc),
    Op.LOG_GAMMA: _unary(special.gammaln),
    Op.SINC: lambda a, b: np.sinc(a / np.pi),
    Op.LESS: lambda a, b: np.less(a, b) * 1.0,
    Op.WHEN: lambda a, b: np.where(a, b, 0.0),
    Op.UNLESS: lambda a, b: np.where(a, 0.0, b),
    Op.EITHER: np.add,
}
