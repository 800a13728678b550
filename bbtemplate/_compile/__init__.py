"""`solve(problem, compile=True)`: a `Problem`'s rules, and the loop around them, as machine code.

LLVM, which comes with numba, makes the machine code. The rest is done here, because numba's own
types are not Python's: its integers wrap around, and its tuples cannot grow. From the bottom:

    values/        types, and exact operations on them, as LLVM instructions
    library/       built-in functions and some of NumPy, written in Python
    translation/   from a function's bytecode to those operations
    steps/         the loop's steps and its pool, written in Python
    program/       runs all that until the types are settled, and makes the machine code
    runtime/       calls that code from Python, and takes values to it and back
    search.py      what the driver sees, with pool.py; proxy.py serves the loop in Python instead
    versions.py    the self-test for a Python or a numba that was never tested
"""

from bbtemplate._compile.runtime.probe import has_slow_rules
from bbtemplate._compile.versions import can_compile
from bbtemplate._options import Settings
from bbtemplate._search.ledger import Ledger, Watch
from bbtemplate._search.loop_search import Beam, LoopSearch
from bbtemplate._search.single.search import SingleSearch

__all__ = ["compiled_search"]


def compiled_search(
    ledger: Ledger, settings: Settings, watch: Watch | None = None, beam: Beam | None = None
) -> LoopSearch:
    """A user's queue takes each task through Python, so compiling pays only for slow rules."""
    has_own_queue = not isinstance(settings.selection, str)
    if (has_own_queue and not has_slow_rules(ledger)) or not can_compile():
        return SingleSearch(ledger, settings, watch, beam)
    from bbtemplate._compile import proxy, search  # which import numba

    if watch or settings.record_path or has_own_queue:
        rules = proxy.RuleProxy(ledger, only_where_faster=has_own_queue)
        return SingleSearch(ledger, settings, watch, beam, rules=rules)
    return search.CompiledSearch(ledger, settings, beam)
