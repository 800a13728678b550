"""Starting MPI, and telling the user plainly when launcher and library do not fit."""

import os
import sys
import time
from typing import Any

from bbtemplate._errors import OptionError, ParallelError, brief
from bbtemplate._transport.launcher import claim, is_launched_by_srun, launched


def communicator(comm: Any) -> Any:
    """The communicator that the option `comm` stands for."""
    found = _world() if isinstance(comm, str) else _checked(comm)
    claim()
    return found


def _world() -> Any:
    mpi = _load_mpi()
    if not mpi.Is_initialized():
        # Under Open MPI's launcher, MPICH would abort while starting, with no word of the cause.
        if "OMPI_COMM_WORLD_SIZE" in os.environ and mpi.get_vendor()[0] == "MPICH":
            raise _mismatch(mpi, "the launcher is Open MPI's")
        mpi.Init_thread()
    rank, size = launched() or (0, None)
    if mpi.COMM_WORLD.size == 1 and (size or rank + 1) > 1:
        raise _mismatch(
            mpi, f"of {size or 'the'} processes started, each believes that it is rank 0 of 1"
        )
    _abort_job_on_uncaught_exception()
    return mpi.COMM_WORLD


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
    if is_launched_by_srun():
        return ParallelError(
            f"srun has not connected the processes for the library that mpi4py loaded "
            f"({mpi.get_vendor()[0]}): {symptom}. Use `srun --mpi=pmix` or `srun --mpi=pmi2`; "
            "`srun --mpi=list` shows the choices. To let each process run alone, pass comm=None."
        )
    return ParallelError(
        f"the launcher belongs to a different MPI than the library that mpi4py loaded "
        f"({mpi.get_vendor()[0]}): {symptom}. Use that library's own mpiexec (for the mpich "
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
