"""What a script keeps when its rules move to workers: caches, exceptions, logs and warnings."""

import logging
import os
import threading
import warnings

import numpy as np
import pytest

import bbtemplate as bb

from .jobs import Slow
from .processes import run

CACHED_SCRIPT = """
import functools, json, math
import bbtemplate as bb

@functools.cache
def fibonacci(n): return n if n < 2 else fibonacci(n - 1) + fibonacci(n - 2)
factorial = functools.lru_cache(maxsize=4)(math.factorial)

class Mine(bb.Problem):
    sense = "max"
    @functools.cached_property
    def bonus(self): return factorial(3)
    @functools.lru_cache
    def worth(self, task): return fibonacci(task) + self.bonus
    def roots(self): return [1, 90]
    def bound(self, task): return self.worth(task)
    def branch(self, task): return []
    def candidate(self, task): return self.worth(task), task

result = bb.solve(Mine(), workers=2, balancing="static")
print(json.dumps({"value": result.value, "shares": [rank.nodes for rank in result.stats.ranks]}))
"""


def test_a_scripts_cached_functions_work_in_workers():
    assert run(["-c", CACHED_SCRIPT]) == [{"value": 2880067194370816120 + 6, "shares": [1, 1]}]


class Away(Slow):
    """Does `deed` for each of the two tasks that the worker bounds."""

    def __init__(self, deed):
        super().__init__(depth=2)
        self.deed, self.home = deed, os.getpid()

    def bound(self, task):
        if os.getpid() != self.home:
            self.deed()
        return super().bound(task)


def in_a_worker(deed):
    return bb.solve(Away(deed), workers=2, balancing="static")


def test_an_exception_that_pickle_cannot_rebuild_keeps_its_type_and_its_data():
    class Diverged(Exception):
        def __init__(self, step, residual):
            super().__init__(f"residual {residual} at step {step}")
            self.step, self.lock = step, threading.Lock()

    def diverge():
        raise Diverged(7, 0.5)

    with pytest.raises(Diverged, match=r"^residual 0\.5 at step 7$") as caught:
        in_a_worker(diverge)
    assert caught.value.step == 7
    assert "raise Diverged(7, 0.5)" in str(caught.value.__cause__)


def test_an_exception_while_a_worker_loads_the_problem_reaches_the_caller(tmp_path):
    class Unloadable:
        def __reduce__(self):
            return open, (str(tmp_path / "missing.txt"),)

    with pytest.raises(FileNotFoundError, match=r"missing\.txt"):
        in_a_worker(Unloadable())


def test_log_records_and_warnings_reach_the_callers_handlers_and_filters(caplog):
    class Shaky(UserWarning):
        pass

    def complain():
        log = logging.getLogger("solver.bound")
        log.debug("too fine")
        log.info("%s and %d", threading.Lock, 5, exc_info=KeyError("why"), extra={"step": 2})
        warnings.warn("ill-conditioned", Shaky, stacklevel=1)
        warnings.warn("harmless", stacklevel=1)

    with caplog.at_level(logging.INFO, "solver"), warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("default")
        warnings.filterwarnings("ignore", "harmless")
        in_a_worker(complain)
    assert [(r.name, r.levelname, r.step) for r in caplog.records] == [
        ("solver.bound", "INFO", 2)
    ] * 2
    assert " and 5\nKeyError: 'why'" in caplog.text
    assert [(w.category, str(w.message), w.filename) for w in seen] == [
        (Shaky, "ill-conditioned", __file__)
    ]


def test_what_the_caller_turns_into_errors_is_an_error_in_a_worker():
    def overflow():
        with pytest.raises(FloatingPointError):
            np.float64(1) / 0
        np.exp(np.float64(1000))

    with warnings.catch_warnings(), np.errstate(divide="raise"):
        warnings.simplefilter("error", RuntimeWarning)
        with pytest.raises(RuntimeWarning, match="overflow") as caught:
            in_a_worker(overflow)
    assert "in overflow" in str(caught.value.__cause__)
