"""Keeping, loading and calling machine code, without numba."""

from lipschitz_simplex._jit.machine import cache
from lipschitz_simplex._jit.machine.loader import MISMATCH, MachineCode, ObjectCode

__all__ = ["MISMATCH", "MachineCode", "ObjectCode", "cache"]
