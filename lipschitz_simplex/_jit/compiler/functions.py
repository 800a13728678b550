"""From a function to object code."""

import functools
import inspect
import re
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import binding
from numba.core import codegen, compiler, compiler_lock, extending, registry

from lipschitz_simplex._jit import signatures
from lipschitz_simplex._jit.compiler.entry import define_entry
from lipschitz_simplex._jit.loader import ENTRY, ObjectCode

_TYPING, _TARGET = registry.cpu_target.typing_context, registry.cpu_target.target_context
_DEFINITION = re.compile(r"^(define linkonce_odr [^!\n]*) \{$", re.MULTILINE)


def object_code(function: Callable[..., Any], signature: signatures.Signature) -> ObjectCode:
    with compiler_lock.global_compiler_lock:
        _TARGET.refresh()
        kinds = tuple(map(numba.typeof, signatures.example(signature)))
        translated = _translate(function, kinds, False)
        library = Translated(_TARGET.codegen(), function.__name__)
        entry = library.create_ir_module("entry")
        cases = _unrolled_cases(function)
        define_entry(_TARGET, entry, translated, signature, cases)
        library.add_ir_module(entry)
        library.add_linking_library(translated.library)
        name = translated.fndesc.llvm_func_name
        module = library.optimised({ENTRY, name}, is_all_inlined=bool(cases))
        if any(value.name.startswith("numba.dynamic") for value in module.global_variables):
            raise TypeError(f"{function.__name__} holds an address that no other process knows")
        returns_float = translated.signature.return_type == numba.float64
        externals = _externals(module)
        return ObjectCode(library.codegen._tm.emit_object(module), name, externals, returns_float)


def _unrolled_cases(function: Callable[..., Any]) -> list[dict[int, int]]:
    """For each case, the values of the arguments by their positions."""
    names = list(inspect.signature(function).parameters)
    cases = getattr(function, "unrolled", ())
    return [{at: case[name] for at, name in enumerate(names) if name in case} for case in cases]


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
    library = Translated(_TARGET.codegen(), function.__name__)
    return compiler.compile_extra(_TYPING, _TARGET, function, kinds, None, flags, {}, library)


def _externals(module: Any) -> list[str]:
    values = [*module.functions, *module.global_variables]
    names = {value.name for value in values if value.is_declaration}
    helpers = {"__powidf2" for name in names if name.startswith("llvm.powi")}
    return sorted({name for name in names if not name.startswith("llvm.")} | helpers)


class Translated(codegen.JITCodeLibrary):  # type: ignore[misc]
    """One function in LLVM's language, and a list of the libraries that it calls.

    Left to itself, numba links each function with all that it calls, optimises the whole, and
    makes machine code of it, at every level of calls. Here a kernel is linked and optimised once.
    """

    def finalize(self) -> None:
        self._finalized = True

    def linked(self, exported: set[str]) -> Any:
        """A module with all that it calls. Functions that are not exported may be dropped."""
        own, others = {self: None}, dict[Any, None]()
        pending = [self]
        while pending:
            for library in pending.pop()._linking_libraries:
                if not isinstance(library, Translated):
                    others[library] = None
                elif library not in own:
                    own[library] = None
                    pending.append(library)
        module = self._final_module.clone()
        for library in list(own)[1:]:
            module.link_in(library._final_module, preserve=True)
        for library in others:  # last, as LLVM takes from them only what is already called
            module.link_in(library._get_module_for_linking(), preserve=True)
        for function in module.functions:
            is_defined = not function.is_declaration and function.linkage.name == "external"
            if is_defined and function.name not in exported:
                function.linkage = "linkonce_odr"
        return module

    def optimised(self, exported: set[str], is_all_inlined: bool) -> Any:
        module = self.linked(exported)
        if is_all_inlined:  # as text, since an old llvmlite adds attributes in the wrong place
            module = binding.parse_assembly(_DEFINITION.sub(r"\1 alwaysinline {", str(module)))
        module.verify()
        passes = self.codegen._module_pass_manager()
        if isinstance(passes, tuple):  # since numba 0.62, with their builder
            passes[0].run(module, passes[1])
        else:
            passes.run(module)
        return module

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self.codegen._data_layout

    def _get_module_for_linking(self) -> Any:
        """For a user's numba function that calls a kernel."""
        return self.linked(set())
