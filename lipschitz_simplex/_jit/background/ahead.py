"""Compiling many kernels now, in several processes."""

import time
from pathlib import Path

from lipschitz_simplex._jit.background import messages
from lipschitz_simplex._jit.background.child import Child
from lipschitz_simplex._jit.cores import available_cores
from lipschitz_simplex._jit.machine import cache
from lipschitz_simplex._jit.request import Request


def compile_ahead(requests: list[Request], folder: Path) -> None:
    """Put them all in the cache, or raise an OSError that says why that failed."""
    if not (left := _missing(requests)):
        return
    progress = messages.Progress(f"compiling {len(left)} kernels")
    children: list[Child] = []
    try:
        for share in _shares(left):
            children += filter(None, [Child.start(share, folder, takes_turns=False)])
        while any(child.outcome() is None for child in children):
            time.sleep(0.2)
            progress.show(len(left := _missing(left)))
        if _missing(left):
            reasons = [*filter(None, map(Child.outcome, children)), f"{folder} did not keep them"]
            raise OSError(f"the kernels could not be compiled: {reasons[0]}")
    finally:
        for child in children:
            child.stop()
    progress.finish()


def _missing(requests: list[Request]) -> list[Request]:
    return [request for request in requests if cache.read(request.key) is None]


def _shares(requests: list[Request]) -> list[list[Request]]:
    """One for each package, as its kernels have many callees in common."""
    shares: dict[str, list[Request]] = {}
    for request in requests:
        package = request.name.split(".")[1].replace("catalogue", "_simplicial")
        shares.setdefault(package if available_cores() > 1 else "", []).append(request)
    return list(shares.values())
