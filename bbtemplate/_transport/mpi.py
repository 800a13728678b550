"""Ranks that are MPI processes, and starting MPI with plain errors if that cannot work."""

import io
import os
import pickle
import sys
import time
import traceback
from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from bbtemplate._errors import OptionError, ParallelError, brief
from bbtemplate._transport.base import Transport, Value, nap
from bbtemplate._transport.launcher import claim, is_launched_by_srun, launched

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

    def serve_during(
        self, work: Callable[[], Value], serve: Callable[[], None]
    ) -> tuple[Value, float]:
        if self._mpi.Query_thread() == self._mpi.THREAD_MULTIPLE:
            return super().serve_during(work, serve)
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


def communicator(comm: Any) -> Any:
    """The communicator that the option `comm` stands for."""
    found = _world() if isinstance(comm, str) else _checked(comm)
    claim()
    return found


def _world() -> Any:
    mpi = _load_mpi()
    if not mpi.Is_initialized():
        _require_a_fitting_launcher(mpi)
        mpi.Init_thread()
    rank, size = launched() or (0, None)
    if mpi.COMM_WORLD.size == 1 and (size or rank + 1) > 1:
        raise _mismatch(
            mpi, f"of {size or 'the'} processes started, each believes that it is rank 0 of 1"
        )
    _abort_job_on_uncaught_exception()
    return mpi.COMM_WORLD


def _require_a_fitting_launcher(mpi: Any) -> None:
    """In these cases the library would abort while starting, with no word of the cause."""
    vendor, version = mpi.get_vendor()
    if "OMPI_COMM_WORLD_SIZE" in os.environ and vendor == "MPICH":
        raise _mismatch(mpi, "the launcher is Open MPI's")
    plugin = os.environ.get("SLURM_MPI_TYPE", "") if is_launched_by_srun() else ""
    if plugin.startswith("pmix") and "pypi.org/p/mpich" in mpi.Get_library_version():
        raise _mismatch(mpi, f"its wheel does not speak {plugin}")
    if plugin == "pmi2" and vendor == "Open MPI" and version >= (5,):
        raise _mismatch(mpi, "it does not speak pmi2")


def _load_mpi() -> Any:
    """The MPI module, not yet started unless the program has done that itself."""
    try:
        import mpi4py

        if "mpi4py.MPI" not in sys.modules:
            mpi4py.rc(initialize=False, finalize=True)
        from mpi4py import MPI
    except (ImportError, RuntimeError, OSError) as error:
        raise ParallelError(
            "this program was started by an MPI launcher, but mpi4py could not load an MPI "
            "library. On a cluster, load its MPI module first; on a laptop, `pip install mpich` "
            "(the project's `mpich` extra) and use the mpiexec that comes with it. To let each "
            "process run alone, pass comm=None."
        ) from error
    return MPI


def _mismatch(mpi: Any, symptom: str) -> ParallelError:
    vendor = mpi.get_vendor()[0]
    if is_launched_by_srun():
        return ParallelError(
            f"srun has not connected the processes for the library that mpi4py loaded ({vendor}): "
            f"{symptom}. Use `srun --mpi={'pmix' if vendor == 'Open MPI' else 'pmi2'}`; "
            "`srun --mpi=list` shows the choices. To let each process run alone, pass comm=None."
        )
    return ParallelError(
        f"the launcher belongs to a different MPI than the library that mpi4py loaded "
        f"({vendor}): {symptom}. Use that library's own mpiexec (for the mpich "
        "wheel, the one beside this Python), or uninstall the wheel to use the system's MPI."
    )


def _checked(comm: Any) -> Any:
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi is None or not isinstance(comm, mpi.Intracomm) or comm == mpi.COMM_NULL:
        raise OptionError(
            f'comm={brief(comm)} is not valid: it must be "auto", None, a SimulatedCluster, or an '
            "mpi4py intracommunicator that this process belongs to."
        )
    return comm


class _AbortingHook:
    """An exception hook that makes a rank which dies between solves take the job with it.

    Without it the rank would wait in `MPI_Finalize`, and the others in their next solve.
    """

    def __init__(self) -> None:
        self._previous = sys.excepthook

    def __call__(self, kind: type[BaseException], error: BaseException, trace: Any) -> None:
        from mpi4py.run import set_abort_status

        self._previous(kind, error, trace)
        sys.stdout.flush()
        sys.stderr.flush()
        time.sleep(0.2)  # an abort discards output that the launcher has not yet passed on
        set_abort_status(1)


def _abort_job_on_uncaught_exception() -> None:
    if not isinstance(sys.excepthook, _AbortingHook):
        sys.excepthook = _AbortingHook()
