"""Values that differ from run to run, or from rank to rank, and do not change the problem."""

import datetime
import functools
import io
import sys
import time
from collections.abc import Set
from typing import Any

from bbtemplate._checkpoint.identity.origins import package

# By package and class, so that none of them has to be imported. Subclasses count too.
_GENERATORS = {
    "_random": {"Random"},
    "numpy": {"BitGenerator", "Generator", "RandomState"},
    "torch": {"Generator"},
}
_TOOLS = {
    "_csv": {"writer"},
    "_multiprocessing": {"SemLock"},
    "_queue": {"SimpleQueue"},
    "_thread": {"RLock", "lock"},
    "concurrent": {"Executor"},
    "csv": {"DictWriter"},
    "logging": {"Handler", "Logger", "LoggerAdapter"},
    "loguru": {"Logger"},
    "matplotlib": {"Artist"},
    "mpi4py": {"Comm"},
    "multiprocessing": {"Pool", "SemLock"},
    "rich": {"Console", "Progress"},
    "tempfile": {"TemporaryDirectory"},
    "threading": {"Barrier", "Condition", "Event", "Semaphore", "Thread"},
    "tqdm": {"tqdm"},
}
CLOCK_MODULES = {"datetime", "time", "timeit"}
# How a clock is spelled in code, and how many seconds ago a start time may have been read from it.
_CLOCKS = [
    (time.time, {"time", "now"}, 86_400),
    (time.perf_counter, {"perf_counter", "default_timer"}, 600),
    (time.monotonic, {"monotonic"}, 600),
]


def is_generator(value: object) -> bool:
    """Whether `value` makes random numbers."""
    return _is_listed(type(value).__mro__, generators=True)


def is_tool(value: object) -> bool:
    """Whether `value` is a log, a lock, a progress bar or the like, which holds no data."""
    if issubclass(type(value), io.IOBase):
        return _is_log(value)
    return _is_listed(type(value).__mro__, generators=False)


def clock_names(value: object) -> Set[str]:
    """The names of the clocks from which `value` may have been read a short while ago."""
    if type(value) is datetime.datetime and value.microsecond and 2000 < value.year < 3000:
        value = value.timestamp()
    if type(value) is int and 10**18 < value < 10**19:  # from `time_ns`
        value /= 1e9
    if type(value) is not float or round(value, 0 if value > 1e9 else 3) == value:  # typed in
        return set()
    return {
        name for clock, names, span in _CLOCKS if 0 <= clock() - value <= span for name in names
    }


def _is_log(stream: Any) -> bool:
    if stream is sys.stdout or stream is sys.stderr:
        return True
    try:
        return not stream.readable() or stream.isatty() or "a" in str(getattr(stream, "mode", ""))
    except ValueError:  # it is closed
        return True


@functools.lru_cache(maxsize=1024)
def _is_listed(bases: tuple[type, ...], *, generators: bool) -> bool:
    table = _GENERATORS if generators else _TOOLS
    return any(base.__name__ in table.get(package(base), ()) for base in bases)
