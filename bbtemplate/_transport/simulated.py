"""Ranks that take turns in one process, on a network and a clock that are both made up."""

import heapq
import math
import pickle
import random
from collections.abc import Callable, Iterator, Sequence
from itertools import count
from time import thread_time
from typing import Any

import attrs

from bbtemplate._transport.base import Transport, Value, nap
from bbtemplate._values.fields import count_field, number_field

_SECONDS = "seconds, 0 or more"
_TINY = 1e-12


@attrs.frozen
class SimulatedCluster:
    """As `comm=`: the real parallel protocol on `ranks` copies of the problem, in virtual time.

    It takes one process and no MPI. The times in the result are virtual, and
    `result.stats.simulated` says so. The network's defaults are about those of MPI within a node.

    Attributes:
        ranks: How many ranks search.
        task_seconds: What each task bounded costs, which makes a run repeatable. None: the CPU time
            measured.
        call_seconds: What each call made through `map` costs on top of that.
        latency: Seconds that any message is under way.
        jitter: The mean of a further, random delay, by which messages overtake each other.
        bandwidth: Bytes a second.
        overhead: Seconds of a rank's own time to send a message, to receive one, or to look for
            some.
        seed: Chooses the random delays.

    Example:
        >>> import bbtemplate as bb
        >>> class Pick(bb.Problem):  # the largest of three numbers
        ...     sense = "max"
        ...     def roots(self): return [3, 9, 5]
        ...     def bound(self, task): return task
        ...     def branch(self, task): return []
        ...     def candidate(self, task): return task, f"take {task}"
        >>> result = bb.solve(Pick(), comm=bb.SimulatedCluster(3, task_seconds=0.01))
        >>> result.value, len(result.stats.ranks), result.stats.simulated
        (9, 3, True)
    """

    ranks: int = count_field(attrs.NOTHING, 1, kw_only=False)
    task_seconds: float | None = number_field(None, "seconds, more than 0", _TINY)
    call_seconds: float = number_field(0.0, _SECONDS, 0)
    latency: float = number_field(5e-6, _SECONDS, 0)
    jitter: float = number_field(5e-6, _SECONDS, 0)
    bandwidth: float = number_field(1e9, "bytes a second, more than 0", _TINY)
    overhead: float = number_field(20e-6, "seconds, more than 0", _TINY)
    seed: int = count_field(0, 0)


class Network:
    """A discrete-event simulation: the rank that is furthest behind in time runs next."""

    def __init__(self, cluster: SimulatedCluster) -> None:
        self.cluster = cluster
        self.random = random.Random(cluster.seed)
        self.ends = [Endpoint(self, rank) for rank in range(cluster.ranks)]
        self._steps: Sequence[Callable[[], float | None]] = ()
        self._order = count()
        self._last_arrival: dict[tuple[int, int], float] = {}
        self._agenda = [(0.0, rank) for rank in range(cluster.ranks)]

    def run(self, steps: Sequence[Callable[[], float | None]]) -> None:
        """Call each rank's step until it returns None, not a time to wait for messages."""
        self._steps = steps
        self._take_turns(until=None)
        if any(end.inbox or not end.finished for end in self.ends):
            raise AssertionError("the simulated job is deadlocked, or left a message unread")

    def run_others(self, waiting: "Endpoint", time: float) -> None:
        """Let the others run while a rank waits in mid-step, for a message or until `time`."""
        self._plan(waiting, time)
        self._take_turns(until=waiting)
        if waiting.next_turn == math.inf:
            raise AssertionError("a simulated rank waits for a message that never comes")

    def _take_turns(self, until: "Endpoint | None") -> None:
        while self._agenda:
            time, rank = heapq.heappop(self._agenda)
            end = self.ends[rank]
            if time == end.next_turn:
                if end is until:
                    return
                self._plan(end, end.take_turn(self._steps[rank]))

    def carry(self, source: int, to: int, data: bytes, sent: float) -> None:
        """As in MPI, a message may overtake any other, except one between the same two ranks."""
        cluster = self.cluster
        delay = cluster.latency + len(data) / cluster.bandwidth
        delay += cluster.jitter * self.random.expovariate(1)
        arrival = max(sent + delay, self._last_arrival.get((source, to), 0))
        self._last_arrival[source, to] = arrival
        end = self.ends[to]
        heapq.heappush(end.inbox, (arrival, next(self._order), source, data))
        if not end.finished:
            self._plan(end, self._noticed(end, arrival))

    def _plan(self, end: "Endpoint", time: float) -> None:
        if end.inbox and not end.finished:
            time = min(time, self._noticed(end, end.inbox[0][0]))
        if time < end.next_turn:
            end.next_turn = time
            heapq.heappush(self._agenda, (time, end.rank))

    def _noticed(self, end: "Endpoint", arrival: float) -> float:
        """A rank sees a message only after its turn, or after its nap."""
        if arrival <= end.now:
            return end.now
        return arrival + self.random.random() * nap(arrival - end.now)


class Endpoint(Transport):
    """One rank's view of the network."""

    simulated = True

    def __init__(self, network: Network, rank: int) -> None:
        super().__init__()
        self.rank, self.size = rank, network.cluster.ranks
        self._network = network
        self._cluster = network.cluster
        self.inbox: list[tuple[float, int, int, bytes]] = []
        self.now = 0.0
        self.next_turn = 0.0
        self.finished = False
        self.count_work: Callable[[], tuple[int, int]] = lambda: (0, 0)
        self._turn_began = 0.0
        self._work_before: float | None = None

    def take_turn(self, step: Callable[[], float | None]) -> float:
        """Run one step, and return the time at which the next is due."""
        self._begin_turn()
        patience = step()
        self._end_turn()
        self.finished = patience is None
        return math.inf if patience is None else self.now + patience

    def send(self, to: int, message: object) -> None:
        self.now += self._cluster.overhead
        self._network.carry(self.rank, to, pickle.dumps(message, protocol=5), self.clock())

    def receive(self) -> Iterator[tuple[int, Any]]:
        while self.inbox and self.inbox[0][0] <= self._turn_began:
            _, _, source, data = heapq.heappop(self.inbox)
            self.now += self._cluster.overhead + len(data) / self._cluster.bandwidth
            yield source, pickle.loads(data)

    def wait(self, seconds: float) -> None:
        self._end_turn()
        self._network.run_others(self, self.now + seconds)
        self._begin_turn()

    def serve_during(
        self, work: Callable[[], Value], serve: Callable[[], None]
    ) -> tuple[Value, float]:
        """Do the work first, then turn the clock back and serve for as long as it took."""
        began = self.clock()
        value = work()
        ended = self.clock()
        self.now, self._work_before = began, self._work()
        while (left := ended - self.clock()) > 0:
            self.wait(left)
            serve()
        return value, 0.0

    def clock(self) -> float:
        return self.now + (0 if self._work_before is None else self._work() - self._work_before)

    def pace(self, seconds: float) -> tuple[float, float]:
        each = self._cluster.task_seconds
        return (seconds, math.inf) if each is None else (math.inf, max(1, seconds // each))

    def _begin_turn(self) -> None:
        self._turn_began = self.next_turn
        self.now, self.next_turn = self.next_turn + self._cluster.overhead, math.inf
        self._work_before = self._work()

    def _end_turn(self) -> None:
        self.now, self._work_before = self.clock(), None

    def _work(self) -> float:
        """A meter of computing time, of which only differences count."""
        each, (nodes, calls) = self._cluster.task_seconds, self.count_work()
        searching = thread_time() if each is None else each * nodes
        return searching + self._cluster.call_seconds * calls
