"""One kernel with one signature: what is compiled, cached and loaded."""

from collections.abc import Callable
from typing import Any

from lipschitz_simplex._jit import cache, signatures
from lipschitz_simplex._jit.loader import MachineCode, ObjectCode


class Overload:
    """A kernel that has been called, and its machine code once there is any."""

    def __init__(self, function: Callable[..., Any], signature: signatures.Signature) -> None:
        self.function, self.signature = function, signature
        self.name = f"{function.__module__}.{function.__qualname__}"
        self.key = f"{self.name}-{cache.digest(repr(signature).encode())}"
        self.code: MachineCode | None = None
        self.plain_seconds = 0.0
        self.is_entered = False
        """Whether `policy` has been told of it. It is not while machine code is switched off."""

    def load(self) -> bool:
        """Take the code from the cache, if it is there."""
        if self.code is None and (found := cache.read(self.key)) is not None:
            self.adopt(found)
        return self.code is not None

    def compile(self) -> ObjectCode:
        """Compile it in this process, and put it in the cache."""
        from lipschitz_simplex._jit import compiler

        code = compiler.object_code(self.function, self.signature)
        if self.function.__closure__ is None:
            cache.write(self.key, code, cache.sources_of(self.function.__module__))
        return code

    def adopt(self, code: ObjectCode) -> None:
        self.code = MachineCode(code, tuple(signatures.expectations(self.signature)))
