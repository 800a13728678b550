"""Ranks that are MPI processes."""

import io
import pickle
import sys
import time
import traceback
from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from bbtemplate._transport.base import Transport, Value, nap
from bbtemplate._transport.mpi_world import communicator

_PIECE_BYTES = 2**30  # before MPI 4, a count must fit a C int
_LAST, _MORE = 0, 1  # tags: whether a piece ends its message


class MpiTransport(Transport):
    """Sends pickles as plain bytes, and probes before it receives, so that any size works."""

    def __init__(self, comm: Any) -> None:
        from mpi4py import MPI

        self._mpi = MPI
        self._comm = _duplicate(comm)
        super().__init__()
        self.rank, self.size = self._comm.rank, self._comm.size
        self._status = self._mpi.Status()
        self._sending: list[tuple[Any, memoryview]] = []
        self._receiving: dict[int, deque[tuple[Any, bytearray, int]]] = defaultdict(deque)
        self._pieces: dict[int, list[bytearray]] = defaultdict(list)

    def send(self, to: int, message: object) -> None:
        data = memoryview(pickle.dumps(message, protocol=5))
        for start in range(0, len(data), _PIECE_BYTES):
            piece = data[start : start + _PIECE_BYTES]
            tag = _MORE if start + _PIECE_BYTES < len(data) else _LAST
            self._sending.append((self._comm.Isend([piece, self._mpi.BYTE], to, tag), piece))

    def receive(self) -> Iterator[tuple[int, Any]]:
        self._has_sent_all()
        self._start_receiving()
        for source, pieces in list(self._receiving.items()):
            while pieces and pieces[0][0].Test():
                _, piece, tag = pieces.popleft()
                self._pieces[source].append(piece)
                if tag == _LAST:
                    yield source, pickle.loads(b"".join(self._pieces.pop(source)))
            if not pieces:
                del self._receiving[source]

    def wait(self, seconds: float) -> None:
        def has_news() -> bool:
            self._has_sent_all()
            return self._start_receiving()

        if self._receiving:  # a long message is on its way in
            time.sleep(nap(0))
        else:
            _sleep_until(has_news, seconds)

    def beside(self, work: Callable[[], Value], serve: Callable[[], None]) -> tuple[Value, float]:
        if self._mpi.Query_thread() == self._mpi.THREAD_MULTIPLE:
            return super().beside(work, serve)
        began = self.clock()
        return work(), self.clock() - began

    def gather(self, value: object) -> list[Any]:
        """The values of all ranks, on every rank. All of them must call this."""
        data, sizes = pickle.dumps(value, protocol=5), np.empty(self.size, dtype=np.int64)
        size = np.array([len(data)], dtype=np.int64)
        _sleep_until(self._comm.Iallgather(size, sizes).Test)
        joined, byte = bytearray(sizes.sum()), self._mpi.BYTE
        _sleep_until(self._comm.Iallgatherv([data, byte], [joined, sizes.tolist(), byte]).Test)
        stream = io.BytesIO(joined)
        return [pickle.load(stream) for _ in range(self.size)]

    def close(self) -> None:
        """The protocol leaves nothing to receive; wait for what this rank has sent."""
        _sleep_until(self._has_sent_all)
        self._comm.Free()

    def abort(self) -> None:
        self._comm.Abort(1)

    def _start_receiving(self) -> bool:
        started, status = False, self._status
        # A probe that finds nothing may bring in a message for the next one to find.
        while message := self._comm.Improbe(status=status) or self._comm.Improbe(status=status):
            piece = bytearray(status.Get_count(self._mpi.BYTE))
            request = message.Irecv([piece, self._mpi.BYTE])
            self._receiving[status.source].append((request, piece, status.tag))
            started = True
        return started

    def _has_sent_all(self) -> bool:
        self._sending = [sent for sent in self._sending if not sent[0].Test()]
        return not self._sending


@contextmanager
def connect(comm: Any) -> Iterator[MpiTransport]:
    """A transport on a private duplicate of `comm`, which may be `"auto"`."""
    transport = MpiTransport(communicator(comm))
    try:
        yield transport
    except BaseException:
        # The protocol itself carries the failures of rules. What escapes it would leave the
        # other ranks waiting for ever.
        traceback.print_exc()
        sys.stderr.flush()
        transport.abort()
        raise
    transport.close()


def _duplicate(comm: Any) -> Any:
    """A blocking call would spin until the last rank is here."""
    try:
        duplicate, request = comm.Idup()
    except NotImplementedError:  # as in Microsoft MPI
        _sleep_until(comm.Ibarrier().Test)
        return comm.Dup()
    _sleep_until(request.Test)
    return duplicate


def _sleep_until(done: Callable[[], bool], seconds: float = float("inf")) -> None:
    started = time.perf_counter()
    while not done() and (waited := time.perf_counter() - started) < seconds:
        time.sleep(min(nap(waited), seconds - waited))
