"""The `compile` command."""

import os
from pathlib import Path

from lipschitz_simplex._cli.errors import InputError
from lipschitz_simplex._cli.tour import call_every_kernel
from lipschitz_simplex._jit import folders, kernels, policy
from lipschitz_simplex._jit.child import compile_ahead
from lipschitz_simplex._jit.overload import Overload


def compile_everything() -> tuple[int, Path]:
    """Return how many kernels there are, and the folder for new ones."""
    if policy.mode() == policy.PYTHON:
        raise InputError(
            f"compiling is switched off. Unset NUMBA_DISABLE_JIT and {policy.VARIABLE}."
        )
    if (folder := folders.lasting()) is None:
        places = " or ".join(map(str, folders.candidates()))
        raise InputError(
            f"cannot keep a cache in {places}. Set NUMBA_CACHE_DIR to a folder of your own."
        )
    overloads = every_overload()
    compile_ahead(overloads, folder)
    return len(overloads), folder


def every_overload() -> list[Overload]:
    """Learn the kernels' signatures by calling them, uncompiled."""
    before = os.environ.get(policy.VARIABLE, policy.AUTO)
    os.environ[policy.VARIABLE] = policy.PYTHON
    try:
        call_every_kernel()
    finally:
        os.environ[policy.VARIABLE] = before
    return kernels.MET
