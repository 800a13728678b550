"""Linking object code into this process. That needs LLVM, which loads much faster than numba."""

import ctypes
import functools
import sys
import threading
from typing import Any, NamedTuple

MISMATCH = object()
"""What machine code returns, having done nothing, if the arguments are not of its signature."""

ENTRY = "lipschitz_simplex_entry"
_ENTRY_TYPE = ctypes.PYFUNCTYPE(*[ctypes.py_object] * 3)
_linking = threading.Lock()


class ObjectCode(NamedTuple):
    """A compiled kernel with all that it calls."""

    content: bytes
    function: str  # the kernel's own symbol; `ENTRY` unpacks Python's objects for it
    externals: list[str]  # the symbols that it needs from this process
    returns_float: bool


class MachineCode:
    """Linked code. `call` takes the tuple of arguments, and `address` is for other kernels."""

    def __init__(self, code: ObjectCode, expectations: tuple[Any, ...]) -> None:
        from llvmlite import binding

        with _linking:
            _provide(code.externals)
            machine = _target().create_target_machine(jit=True)
            self._engine = binding.create_mcjit_compiler(binding.parse_assembly(""), machine)
            self._engine.add_object_file(binding.ObjectFileRef.from_data(code.content))
            self._engine.finalize_object()
            entry = self._engine.get_function_address(ENTRY)
            self.address: int = self._engine.get_function_address(code.function)
        if not entry:
            raise OSError("LLVM did not link a kernel")
        self.returns_float = code.returns_float
        self.call = functools.partial(_ENTRY_TYPE(entry), (MISMATCH, *expectations))


@functools.cache
def _target() -> Any:
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    binding.check_jit_execution()
    if sys.platform == "win32":  # where code needs helpers that it does not declare
        _provide_numbas_helpers()
    return binding.Target.from_triple(binding.get_process_triple())


def _provide(symbols: list[str]) -> None:
    """Tell LLVM where each symbol is. It would end the process if it missed one."""
    from llvmlite import binding

    for symbol in symbols:
        found = getattr(ctypes.pythonapi, symbol, None) or getattr(c_library(), symbol, None)
        if found is not None:
            binding.add_symbol(symbol, ctypes.cast(found, ctypes.c_void_p).value)
        elif not binding.address_of_symbol(symbol):
            _provide_numbas_helpers()
            if not binding.address_of_symbol(symbol):
                raise OSError(f"a kernel needs the symbol {symbol}, which this process lacks")


def _provide_numbas_helpers() -> None:
    from numba.core import registry

    registry.cpu_target.target_context.refresh()


@functools.cache
def c_library() -> ctypes.PyDLL:
    """Both tiers call its mathematical functions, so that they round alike."""
    return ctypes.PyDLL("ucrtbase" if sys.platform == "win32" else None)
