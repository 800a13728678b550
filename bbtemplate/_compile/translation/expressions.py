"""The value of each kind of expression, within one call of a function."""

from collections.abc import Callable
from typing import Any

from numba.core import ir

from bbtemplate._compile.library import operators as library
from bbtemplate._compile.translation import inputs as reads
from bbtemplate._compile.translation import operators
from bbtemplate._compile.translation.attributes import NO_SETS, get_attribute
from bbtemplate._compile.translation.bytecode import GlobalName
from bbtemplate._compile.translation.functions import FunctionCode, WithDefaults
from bbtemplate._compile.translation.inputs import Inputs
from bbtemplate._compile.values.conversions import present, restore, save
from bbtemplate._compile.values.emitter import Emitter, Value, boolean, constant, fixed
from bbtemplate._compile.values.sequences import list_of
from bbtemplate._compile.values.types import UNBOUND, Maybe, Static, Unsupported


class Scope:
    """The variables of one call. Those that inner functions share are kept in cells."""

    def __init__(self, code: Emitter, inputs: Inputs, definition: FunctionCode, key: int) -> None:
        self.variables: dict[str, Value] = {}
        self.arguments: dict[str, Value] = {}
        self._code, self._inputs, self._definition = code, inputs, definition
        own = {name: (key, "cell", name) for name in definition.code.co_cellvars}
        self._cells = dict(definition.cells) | own

    def begin(self, arguments: dict[str, Value]) -> None:
        self.arguments = arguments
        for name in self._definition.code.co_cellvars:
            if name not in arguments:
                save(self._code, self._cells[name], Value(UNBOUND))

    def assign(self, target: Any, value: Value) -> None:
        if target.unversioned_name in self._definition.code.co_cellvars:
            save(self._code, self._cells[target.unversioned_name], value)
        else:
            self.variables[target.name] = value

    def get(self, variable: Any) -> Value:
        return present(self._code, self._peek(variable), UNBOUND)

    def _peek(self, variable: Any) -> Value:
        if variable.unversioned_name in self._definition.code.co_cellvars:
            return restore(self._code, self._cells[variable.unversioned_name])
        return self.variables.get(variable.name, Value(UNBOUND))

    def evaluate(self, node: Any) -> Value:
        match node:
            case ir.Var():
                return self._peek(node)
            case ir.Arg():
                return self.arguments[node.name]
            case ir.Global(value=GlobalName()):
                return self._outer(reads.global_variable, node.name)
            case ir.Const() | ir.Global():
                return Value(UNBOUND) if node.value is ir.UNDEFINED else constant(node.value)
            case ir.FreeVar():
                return self._free_variable(node.name)
        emit: Callable[[Any], Value] | None = getattr(self, f"_op_{node.op}", None)
        if emit is None:
            is_set = node.op in ("build_set", "build_map")
            raise Unsupported(NO_SETS if is_set else "this expression cannot be compiled.")
        return emit(node)

    def _outer(self, getter: reads.Getter, name: str) -> Value:
        return self._inputs.value(self._code, getter, self._definition.owner, name)

    def _free_variable(self, name: str) -> Value:
        if name in self._cells:
            return present(self._code, restore(self._code, self._cells[name]), UNBOUND)
        return self._outer(reads.free_variable, name)

    def _call(self, function: Any, *arguments: Value) -> Value:
        return self._code.call(constant(function), *arguments)

    def _op_cast(self, node: Any) -> Value:
        return self.get(node.value)

    def _op_undef(self, node: Any) -> Value:
        return Value(UNBOUND)

    _op_null = _op_undef

    def _op_binop(self, node: Any) -> Value:
        return operators.binary(self._code, node.fn, self.get(node.lhs), self.get(node.rhs))

    def _op_inplace_binop(self, node: Any) -> Value:
        operands = self.get(node.lhs), self.get(node.rhs)
        return operators.in_place(self._code, node.immutable_fn, *operands)

    def _op_unary(self, node: Any) -> Value:
        return operators.unary(self._code, node.fn, self.get(node.value))

    def _op_getattr(self, node: Any) -> Value:
        return get_attribute(self._code, self._inputs, self.get(node.value), node.attr)

    def _op_getitem(self, node: Any) -> Value:
        return operators.get_item(self._code, self.get(node.value), self.get(node.index))

    def _op_static_getitem(self, node: Any) -> Value:
        return operators.get_item(self._code, self.get(node.value), constant(node.index))

    def _op_exhaust_iter(self, node: Any) -> Value:
        return operators.unpack(self._code, self.get(node.value), node.count)

    def _op_starred(self, node: Any) -> Value:
        counts = constant(node.before), constant(node.after)
        return self._call(library.unpack_starred, self.get(node.value), *counts)

    def _op_build_tuple(self, node: Any) -> Value:
        return fixed([self.get(item) for item in node.items])

    def _op_build_list(self, node: Any) -> Value:
        return list_of(self._code, self._op_build_tuple(node))

    def _op_list_to_tuple(self, node: Any) -> Value:
        return self._call(tuple, self.variables[node.info[0]])

    def _op_getiter(self, node: Any) -> Value:
        return self._call(iter, self.get(node.value))

    def _op_pair_first(self, node: Any) -> Value:
        """The result of `iternext` is the item, which is unbound at the end."""
        return self.variables[node.value.name]

    def _op_pair_second(self, node: Any) -> Value:
        item = self.variables[node.value.name]
        if isinstance(item.type, Maybe) and item.type.absent == UNBOUND:
            return boolean(item.part)
        return constant(item.type != UNBOUND)

    def _op_make_function(self, node: Any) -> Value:
        cells = [(name, self._cells[name]) for name in node.code.co_freevars if name in self._cells]
        function = constant(FunctionCode(node.code, self._definition.owner, tuple(cells)))
        if node.defaults is None:
            return function
        if isinstance(node.defaults, tuple):
            return fixed([function, fixed([*map(self.get, node.defaults)])], WithDefaults)
        return fixed([function, self.get(node.defaults)], WithDefaults)

    def _op_call(self, node: Any) -> Value:
        callee, arguments = self.get(node.func), [self.get(argument) for argument in node.args]
        if node.vararg is not None:
            rest = self._call(tuple, self.get(node.vararg))
            if rest.type.kind != "fixed":
                raise Unsupported("f(*items) needs a tuple of fixed length. Pass the items as one.")
            arguments += rest.items
        if callee.type == Static(super):
            return self._super(arguments)
        keywords = {name: self.get(variable) for name, variable in node.kws}
        return self._code.call(callee, *arguments, **keywords)

    def _super(self, arguments: list[Value]) -> Value:
        pair = arguments or [self._free_variable("__class__"), next(iter(self.arguments.values()))]
        return fixed([constant(super), *pair])
