"""The `compile` command."""

import os
from pathlib import Path

from lipschitz_simplex._cli.errors import InputError
from lipschitz_simplex._cli.tour import call_every_kernel
from lipschitz_simplex._jit import kernels, settings
from lipschitz_simplex._jit.background.ahead import compile_ahead
from lipschitz_simplex._jit.machine import cache
from lipschitz_simplex._jit.request import Request


def compile_everything() -> tuple[int, Path]:
    """Return how many kernels there are, and the folder for new ones."""
    if settings.mode() == settings.PYTHON:
        raise InputError(
            f"compiling is switched off. Unset NUMBA_DISABLE_JIT and {settings.VARIABLE}."
        )
    if (folder := cache.lasting_folder()) is None:
        places = " or ".join(map(str, cache.folders()))
        raise InputError(f"cannot write to {places}. Set NUMBA_CACHE_DIR to a writable folder.")
    requests = every_request()
    compile_ahead(requests, folder)
    for request in requests:  # they were met uncompiled, and would stay so in this process
        request.load()
    return len(requests), folder


def every_request() -> list[Request]:
    """Learn the kernels' signatures by calling them, uncompiled."""
    before = os.environ.get(settings.VARIABLE, settings.AUTO)
    os.environ[settings.VARIABLE] = settings.PYTHON
    try:
        call_every_kernel()
    finally:
        os.environ[settings.VARIABLE] = before
    return kernels.MET
