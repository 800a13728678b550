"""Tracing leaves no symbol in the user's objects, and functions that share state are noticed."""

import collections
import dataclasses
import pickle
import queue

import numpy as np
import pandas as pd
import pytest

import lipschitz_simplex as ls

BOX = [(-2, 2)] * 2


def cost(x):
    return np.sin(3 * x[0]) + x[1] ** 2


@dataclasses.dataclass(slots=True)
class Log:
    best: tuple = (np.inf, None)
    rows: list = dataclasses.field(default_factory=list)
    recent: collections.deque = dataclasses.field(
        default_factory=lambda: collections.deque(maxlen=99)
    )
    by_bytes: dict = dataclasses.field(default_factory=dict)
    table: pd.DataFrame = dataclasses.field(default_factory=lambda: pd.DataFrame({"t": [1.0, 2.0]}))

    def note(self, x):
        value = cost(x) if x[0] < 1 else 5.0
        self.best = min(self.best, (value, x.copy()), key=lambda pair: pair[0])
        self.rows.append({"x": x.tolist(), "value": value})
        self.recent.append(x)
        self.by_bytes[x.tobytes()] = [value]
        self.table["last"] = self.table.t * x[0]
        return value


@pytest.mark.parametrize("options", [{}, {"constraints": {"type": "ineq", "fun": np.sum}}])
def test_a_log_holds_only_true_calls_afterwards(options):
    log = Log()
    found = ls.minimize(lambda x: log.note(x), BOX, **options)
    assert b"lipschitz" not in pickle.dumps(log)
    assert log.best[0] <= found.fun
    assert all(row["value"] == Log().note(np.array(row["x"])) for row in log.rows[:12])


def test_a_refused_function_leaves_nothing_either():
    history = []
    with pytest.raises(ls.TraceError):
        ls.minimize(lambda x: history.append(x) or np.linalg.eigvalsh(np.diag(x))[0], BOX)
    assert {x.dtype for x in history} == {np.dtype(float)}


class Simulation:
    x = None

    def run(self, x):
        if self.x is None or not np.array_equal(x, self.x):
            self.x, self.cost, self.margin = x.copy(), cost(x), x.sum() - 1
        return self


def test_a_model_may_remember_its_last_point():
    model = Simulation()
    enough = {"type": "ineq", "fun": lambda x: model.run(x).margin}
    assert ls.minimize(lambda x: model.run(x).cost, BOX, constraints=enough).fun == pytest.approx(
        -1
    )


def test_a_symbol_that_was_kept_out_of_reach_gives_a_trace_error():
    kept = queue.SimpleQueue()

    ls.minimize(lambda x: kept.put(x[0]) or x[0], BOX)
    with pytest.raises(ls.TraceError, match="a value that it kept from its tracing"):
        [float(kept.get()) for _ in range(kept.qsize())]


@pytest.mark.parametrize("writer", ["objective", "constraint"])
def test_a_constraint_that_reads_what_another_function_has_left_is_refused(writer):
    state = {"strength": 0.0}

    def writes(x):
        state["strength"] = x[0] + x[1]
        return x @ x

    reads = {"type": "ineq", "fun": lambda x: state["strength"] - 3.5}
    first = [{"type": "ineq", "fun": writes}] * (writer == "constraint")
    with pytest.raises(ls.TraceError, match="may read what the objective or another constraint"):
        ls.minimize(writes if writer == "objective" else cost, BOX, constraints=[*first, reads])
