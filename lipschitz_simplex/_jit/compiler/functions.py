"""From a function to object code.

Left to itself, numba optimises each function together with all that it calls, and makes machine
code for each. So it does the same work again at every level of calls. Here a function is only
translated. A kernel is optimised once, with everything linked in.
"""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import numba
from numba.core import codegen, compiler, compiler_lock, extending, registry

from lipschitz_simplex._jit import signatures
from lipschitz_simplex._jit.compiler.entry import define_entry
from lipschitz_simplex._jit.machine import ObjectCode

_TYPING, _TARGET = registry.cpu_target.typing_context, registry.cpu_target.target_context


class _Unloaded(codegen.JITCodeLibrary):  # type: ignore[misc]
    """A library that is not turned into machine code."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self.codegen._data_layout

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Unoptimised(_Unloaded):
    def _optimize_final_module(self) -> None:
        pass


def object_code(function: Callable[..., Any], signature: signatures.Signature) -> ObjectCode:
    with compiler_lock.global_compiler_lock:
        _TARGET.refresh()
        kinds = tuple(map(numba.typeof, signatures.example(signature)))
        translated = _translate(function, kinds, is_inlined=False)
        library = _Unloaded(_TARGET.codegen(), function.__name__)
        module = library.create_ir_module("entry")
        define_entry(_TARGET, module, translated, signature)
        library.add_ir_module(module)
        name = translated.fndesc.llvm_func_name
        translated.library._ensure_finalized()
        # Not as a linking library, whose function would lose its symbol.
        library._final_module.link_in(translated.library._final_module, preserve=True)
        library.finalize()
        final = library._final_module
        if any(value.name.startswith("numba.dynamic") for value in final.global_variables):
            raise TypeError(f"{function.__name__} holds an address that no other process knows")
        returns_float = translated.signature.return_type == numba.float64
        externals = _externals(final)
        return ObjectCode(library.codegen._tm.emit_object(final), name, externals, returns_float)


def type_of_intrinsic(definition: Any) -> Any:
    _TARGET.refresh()  # its module may have just been imported
    return _TYPING.resolve_value_type(definition)


@functools.cache
def type_of_function(function: Callable[..., Any], is_inlined: bool) -> Any:
    """What numba makes of a name that stands for a kernel."""

    def define(_: Any, *kinds: Any) -> Any:
        callee = _translate(function, tuple(map(numba.types.unliteral, kinds)), is_inlined)

        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            context.add_linking_libs([callee.library])
            return context.call_internal(builder, callee.fndesc, signature, arguments)

        return callee.signature, emit

    context = inspect.Parameter("_typing_context", inspect.Parameter.POSITIONAL_OR_KEYWORD)
    parameters = [context, *inspect.signature(function).parameters.values()]
    vars(define)["__signature__"], define.__name__ = (
        inspect.Signature(parameters),
        function.__name__,
    )
    return type_of_intrinsic(extending.intrinsic(define))


@functools.cache
def _translate(function: Callable[..., Any], kinds: tuple[Any, ...], is_inlined: bool) -> Any:
    flags = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.error_model, flags.nrt, flags.forceinline = "numpy", False, is_inlined
    library = _Unoptimised(_TARGET.codegen(), function.__name__)
    return compiler.compile_extra(_TYPING, _TARGET, function, kinds, None, flags, {}, library)


def _externals(module: Any) -> list[str]:
    values = [*module.functions, *module.global_variables]
    names = {value.name for value in values if value.is_declaration}
    helpers = {"__powidf2" for name in names if name.startswith("llvm.powi")}
    return sorted({name for name in names if not name.startswith("llvm.")} | helpers)
