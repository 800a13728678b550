"""A copy of a kernel's function in which Python computes as machine code does.

The copy keeps the file and the line numbers, so tracebacks and debuggers show the source.
"""

import ast
import builtins
import copy
import linecache
import re
from collections.abc import Callable
from enum import EnumMeta
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

from lipschitz_simplex._jit import limits
from lipschitz_simplex._jit.plain import arithmetic

_BUILTINS = vars(builtins) | {
    "int": arithmetic.integer,
    "max": arithmetic.maximum,
    "min": arithmetic.minimum,
    "range": limits.watched_range,
    "__divide__": arithmetic.divide,
    "__power__": arithmetic.power,
}
_OPERATORS = {ast.Div: "__divide__", ast.Pow: "__power__"}
_MAY_NEED_REWRITING = re.compile(r"/|\*\*|[-+*]=")
_DEFINITION = re.compile(r"(@.*\n)*def .*\n([ )].*\n|\n)*")


def translated(function: Any, stand_in: Callable[[Any, dict[str, Any], str], Any]) -> Any:
    """`stand_in(value, names, name)` gives what a global name is to mean in the copy."""
    code = _rewritten(function)
    names: dict[str, Any] = {"__builtins__": _BUILTINS, "__name__": function.__module__}
    _bind(names, function.__globals__, set(code.co_names), stand_in)
    return FunctionType(code, names)


def _bind(names: dict[str, Any], real: dict[str, Any], used: set[str], stand_in: Any) -> None:
    for name in used & real.keys():
        value = real[name]
        if isinstance(value, ModuleType):
            names[name] = SimpleNamespace()
            _bind(vars(names[name]), vars(value), used - {name}, stand_in)
        elif isinstance(value, EnumMeta):  # whose members are slow to look up
            names[name] = SimpleNamespace(**value.__members__)
        else:
            names[name] = stand_in(arithmetic.stand_in(value), names, name)


def _rewritten(function: FunctionType) -> CodeType:
    code, source = function.__code__, _source(function)
    if not _MAY_NEED_REWRITING.search(source):
        return code
    tree = ast.parse("\n" * (code.co_firstlineno - 1) + source)
    module = compile(_Rewriter().visit(tree), code.co_filename, "exec")
    codes = (item for item in module.co_consts if isinstance(item, CodeType))
    return next(item for item in codes if item.co_name == code.co_name)


def _source(function: FunctionType) -> str:
    """Of a function at the top of its module. `inspect` would take ten times as long."""
    code = function.__code__
    lines = linecache.getlines(code.co_filename, function.__globals__)[code.co_firstlineno - 1 :]
    if (found := _DEFINITION.match("".join(lines))) is None:
        raise OSError(f"the source of the kernel {code.co_name} is not in {code.co_filename}")
    return found[0]


class _Rewriter(ast.NodeTransformer):
    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        self.generic_visit(node)
        if (name := _OPERATORS.get(type(node.op))) is None:
            return node
        function = ast.copy_location(ast.Name(name, ast.Load()), node)
        return ast.copy_location(ast.Call(function, [node.left, node.right], []), node)

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.stmt:
        """`a += b` becomes `a = a + b`, as lanes are values, which other names may share."""
        old = copy.copy(node.target)
        old.ctx = ast.Load()
        new = self.visit(ast.copy_location(ast.BinOp(old, node.op, node.value), node))
        return ast.copy_location(ast.Assign([node.target], new), node)
