"""From instructions to machine code, by numba's LLVM."""

import ctypes
from collections.abc import Iterable
from typing import Any

import llvmlite
import numba
from llvmlite import binding
from numba.core.codegen import JITCPUCodegen
from numba.core.compiler_lock import global_compiler_lock

_FUNCTION = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p, ctypes.c_int64, ctypes.c_int64)


class Machine:
    """Holds one library of machine code. Its functions last as long as this object does."""

    def __init__(self) -> None:
        with global_compiler_lock:
            self._codegen = JITCPUCodegen("bbtemplate")
        self._library = self._codegen.create_library("rules")
        self.functions: dict[str, Any] = {}
        self.target = self._codegen.magic_tuple(), numba.__version__, llvmlite.__version__
        """What machine code depends on, besides its instructions."""

    def compile(self, modules: Iterable[Any]) -> Any:
        """Fill the library, and return it in a form that can be pickled."""
        with global_compiler_lock:
            blank = self._library.create_ir_module("rules")
            self._library.enable_object_caching()
            for module in modules:
                module.triple, module.data_layout = blank.triple, blank.data_layout
                parsed = binding.parse_assembly(str(module))
                parsed.verify()
                self._library.add_llvm_module(parsed)
            return self._library.serialize_using_object_code()

    def load(self, saved: Any) -> None:
        with global_compiler_lock:
            self._library = self._codegen.unserialize_library(saved)

    def export(self, names: Iterable[str]) -> None:
        with global_compiler_lock:
            for name in names:
                self.functions[name] = _FUNCTION(self._library.get_pointer_to_function(name))
