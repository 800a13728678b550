"""The function through which Python enters a kernel: `entry(expectations, arguments)`.

It checks and unpacks the tuple of arguments, calls the kernel, and packs the result. Unlike numba's
wrapper, it needs nothing but Python's C API, and the layout of an array that NumPy 1 and 2 share.
`expectations` is the object to return for a mismatch, and then `signatures.expectations`.
"""

import functools
import itertools
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.np.arrayobj import populate_array

from lipschitz_simplex._jit.loader import ENTRY
from lipschitz_simplex._jit.signatures import ArraySignature, Signature, TupleSignature

_OBJECT, _INT, _SIZE = cgutils.voidptr_t, ir.IntType(32), cgutils.intp_t
_DOUBLE, _LONG = ir.DoubleType(), ir.IntType(64)
_HEAD = ir.ArrayType(ir.IntType(8), object.__basicsize__)
_NDARRAY = ir.LiteralStructType(
    [_HEAD, _OBJECT, _INT, _SIZE.as_pointer(), _SIZE.as_pointer(), _OBJECT, _OBJECT, _INT]
)
_DATA, _NDIM, _SHAPE, _STRIDES, _DTYPE, _FLAGS = 1, 2, 3, 4, 6, 7
_CONTIGUOUS_AND_ALIGNED = _INT(0x101)
_EQUAL = _INT(2)


def define_entry(
    context: Any, module: Any, kernel: Any, signature: Signature, cases: list[dict[int, int]]
) -> None:
    """Add the entry of a translated kernel to the module. In each case, it passes constants."""
    function = ir.Function(module, ir.FunctionType(_OBJECT, [_OBJECT, _OBJECT]), ENTRY)
    entry = _Entry(context, function)
    builder, callee = entry.builder, context.declare_function(module, kernel.fndesc)
    assert isinstance(signature, TupleSignature)
    given = entry.unpack_parts(function.args[1], signature, kernel.fndesc.argtypes)
    for case in cases:
        matches = [builder.icmp_signed("==", given[at], _LONG(case[at])) for at in case]
        with builder.if_then(functools.reduce(builder.and_, matches)):
            fixed = [_LONG(case[at]) if at in case else each for at, each in enumerate(given)]
            entry.run(callee, kernel.fndesc, fixed, "alwaysinline")
    entry.run(callee, kernel.fndesc, given, "noinline")


class _Entry:
    def __init__(self, context: Any, function: Any) -> None:
        self._context, self._expectations = context, function.args[0]
        self._positions = itertools.count(1)
        self.builder = ir.IRBuilder(function.append_basic_block("start"))
        self._mismatch = function.append_basic_block("mismatch")
        with self.builder.goto_block(self._mismatch):
            answer = self._item(self._expectations, 0)
            self._call("PyErr_Clear", ir.VoidType())
            self._call("Py_IncRef", ir.VoidType(), answer)
            self.builder.ret(answer)

    def unpack_parts(self, group: Any, signature: TupleSignature, kinds: Any) -> list[Any]:
        self._require_class(group)
        self._require_equal(self._call("PyTuple_Size", _SIZE, group), _SIZE(len(kinds)))
        return [
            self._unpack(self._item(group, position), part, kind)
            for position, (part, kind) in enumerate(zip(signature.parts, kinds, strict=True))
        ]

    def run(self, callee: Any, described: Any, arguments: list[Any], inlining: str) -> None:
        """Call the kernel, and return its result to Python."""
        context, builder = self._context, self.builder
        status, value = context.call_conv.call_function(
            builder, callee, described.restype, described.argtypes, arguments, attrs=(inlining,)
        )
        with builder.if_then(status.is_error):
            context.get_python_api(builder).err_set_string("PyExc_RuntimeError", "a kernel failed")
            builder.ret(_OBJECT(None))
        builder.ret(self.pack(value, described.restype))

    def pack(self, value: Any, kind: Any) -> Any:
        builder, kind = self.builder, types.unliteral(kind)
        if isinstance(kind, types.BaseTuple):
            group = self._call("PyTuple_New", _OBJECT, _SIZE(len(kind)))
            for position, part in enumerate(kind):
                item = self.pack(builder.extract_value(value, position), part)
                self._call("PyTuple_SetItem", _INT, group, _SIZE(position), item)
            return group
        if kind == types.none:
            return self._call("Py_BuildValue", _OBJECT, self._text(""))
        if kind == types.boolean:
            return self._call("PyBool_FromLong", _OBJECT, builder.zext(value, _LONG))
        if kind == types.complex128:
            return self._call(
                "PyComplex_FromDoubles", _OBJECT, *cgutils.unpack_tuple(builder, value, 2)
            )
        if isinstance(kind, types.Float):
            number = self._context.cast(builder, value, kind, types.float64)
            return self._call("PyFloat_FromDouble", _OBJECT, number)
        kind = kind.dtype if isinstance(kind, types.EnumMember) else kind
        if isinstance(kind, types.Integer):
            number = self._context.cast(builder, value, kind, types.int64)
            return self._call("PyLong_FromLongLong", _OBJECT, number)
        raise TypeError(f"a kernel returns numbers and tuples, not {kind}")

    def _unpack(self, given: Any, signature: Signature, kind: Any) -> Any:
        builder = self.builder
        if isinstance(signature, TupleSignature):
            return self._context.make_tuple(
                builder, kind, self.unpack_parts(given, signature, kind)
            )
        self._require_class(given)
        if isinstance(signature, ArraySignature):
            return self._unpack_array(given, signature, kind)
        if signature is bool:
            return builder.trunc(self._call("PyObject_IsTrue", _INT, given), cgutils.bool_t)
        if signature is complex:
            number = self._context.make_complex(builder, kind)
            number.real = self._call("PyComplex_RealAsDouble", _DOUBLE, given)
            number.imag = self._call("PyComplex_ImagAsDouble", _DOUBLE, given)
            return number._getvalue()
        if signature is float:
            return self._call("PyFloat_AsDouble", _DOUBLE, given)
        integer = self._call("PyLong_AsLongLong", _LONG, given)
        self._require_equal(self._call("PyErr_Occurred", _OBJECT), _OBJECT(None))
        return integer

    def _unpack_array(self, given: Any, signature: ArraySignature, kind: Any) -> Any:
        builder = self.builder
        fields = builder.bitcast(given, _NDARRAY.as_pointer())

        def field(position: int) -> Any:
            return builder.load(cgutils.gep_inbounds(builder, fields, 0, position))

        def each_axis(position: int) -> list[Any]:
            first = field(position)
            return [builder.load(builder.gep(first, [_INT(axis)])) for axis in range(kind.ndim)]

        is_alike = self._call("PyObject_RichCompareBool", _INT, field(_DTYPE), self._next(), _EQUAL)
        self._require_equal(is_alike, _INT(1))
        self._require_equal(field(_NDIM), _INT(signature.ndim))
        layout = builder.and_(field(_FLAGS), _CONTIGUOUS_AND_ALIGNED)
        self._require_equal(layout, _CONTIGUOUS_AND_ALIGNED)
        array = self._context.make_array(kind)(self._context, builder)
        data, item_size = builder.bitcast(field(_DATA), array.data.type), signature.dtype.itemsize
        populate_array(array, data, each_axis(_SHAPE), each_axis(_STRIDES), item_size, meminfo=None)
        return array._getvalue()

    def _require_class(self, given: Any) -> None:
        self._require_equal(self._call("PyObject_IsInstance", _INT, given, self._next()), _INT(1))

    def _require_equal(self, found: Any, wanted: Any) -> None:
        onward = self.builder.append_basic_block()
        self.builder.cbranch(
            self.builder.icmp_unsigned("==", found, wanted), onward, self._mismatch
        )
        self.builder.position_at_end(onward)

    def _next(self) -> Any:
        return self._item(self._expectations, next(self._positions))

    def _item(self, group: Any, position: int) -> Any:
        return self._call("PyTuple_GetItem", _OBJECT, group, _SIZE(position))

    def _text(self, text: str) -> Any:
        return self._context.insert_const_string(self.builder.module, text)

    def _call(self, name: str, result: Any, *arguments: Any) -> Any:
        kind = ir.FunctionType(result, [argument.type for argument in arguments])
        function = cgutils.get_or_insert_function(self.builder.module, kind, name)
        return self.builder.call(function, arguments)
