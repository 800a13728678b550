"""`solve(problem, compile=True)`: a `Problem`'s rules, and the loop around them, as machine code.

numba reads the bytecode and makes the machine code. The step between is done here, because numba's
own types are not Python's: its integers wrap around, and its tuples cannot grow. From the bottom:

    values/        types, and exact operations on them, as LLVM instructions
    library/       built-in functions and some of NumPy, written in Python
    translation/   from a function's bytecode to those operations
    steps/         the loop's steps and its pool, written in Python
    program/       runs all that until the types are settled, and makes the machine code
    runtime/       calls that code from Python, and takes values to it and back
    search.py      what the driver sees, with pool.py; proxy.py serves the loop in Python instead
"""

from bbtemplate._compile.proxy import RuleProxy
from bbtemplate._compile.search import CompiledSearch
from bbtemplate._options import Settings
from bbtemplate._search.base import Search
from bbtemplate._search.ledger import Ledger, Watch
from bbtemplate._search.single.search import SingleSearch

__all__ = ["compiled_search"]


def compiled_search(ledger: Ledger, settings: Settings, watch: Watch | None = None) -> Search:
    if watch or settings.record_path or not isinstance(settings.selection, str):
        return SingleSearch(ledger, settings, watch, rules=RuleProxy(ledger))
    return CompiledSearch(ledger, settings)
