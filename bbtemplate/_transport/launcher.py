"""What an MPI launcher has told this process, read without loading an MPI library.

A launcher speaks through environment variables, and every child of a rank inherits them. So most
of this file tells the rank from the programs that it starts, in which MPI would abort or hang.
"""

import os
import stat
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

# The variables for (rank, size) of Open MPI, MPICH and its kin, the same with -pmi-port, MVAPICH,
# srun, and bare PMIx.
VARIABLES = (
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("PMI_RANK", "PMI_SIZE"),
    ("PMI_ID", None),
    ("MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"),
    ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
    ("PMIX_RANK", None),
)
_SET_BY_MPIEXEC = "OMPI_COMM_WORLD_RANK", "MPI_LOCALRANKID", "MV2_COMM_WORLD_RANK"
_NAMES_OF_A_JOB = "PMI_PORT", "PMI_KVS", "PMIX_NAMESPACE", "OMPI_MCA_ess_base_jobid", "SLURM_STEPID"
_CLAIM = "BBTEMPLATE_MPI_STARTED"

_is_forked = False


def launched() -> tuple[int, int | None] | None:
    """`(rank, size)` if a launcher started this process. Not every launcher tells the size."""
    for rank, size in VARIABLES:
        if rank in os.environ and (size is None or size in os.environ):
            if _is_child_of_a_rank() or _is_in_slurm_terminal():
                return None
            return int(os.environ[rank]), int(os.environ[size]) if size else None
    return None


def running_world() -> Any:
    """`COMM_WORLD` if the program has itself started MPI on several ranks, else None."""
    mpi = _started_mpi()
    running = mpi is not None and not mpi.Is_finalized()
    return mpi.COMM_WORLD if running and mpi.COMM_WORLD.size > 1 else None


def is_distributed() -> bool:
    """Whether this process may be one of several ranks."""
    place = launched()
    return running_world() is not None or (place is not None and place[1] != 1)


def is_main_rank() -> bool:
    """True in the one process that should print: rank 0 under a launcher, or the only one.

    Example:
        >>> import bbtemplate as bb
        >>> if bb.is_main_rank():
        ...     print("once")
        once
    """
    if (world := running_world()) is not None:
        return bool(world.rank == 0)
    place = launched()
    return place is None or place[0] == 0


def claim() -> None:
    """Tell the programs that this process will start that its place in the job is taken."""
    os.environ[_CLAIM] = _name_of_job()


def is_launched_by_srun() -> bool:
    return "SLURM_STEP_NUM_TASKS" in os.environ and not os.environ.keys() & _SET_BY_MPIEXEC


def _started_mpi() -> Any:
    mpi = sys.modules.get("mpi4py.MPI")
    return mpi if mpi is not None and not _is_forked and mpi.Is_initialized() else None


def _is_child_of_a_rank() -> bool:
    """A wrapper script hands its place on to its child. A process that uses MPI does not."""
    if _started_mpi() is not None:
        return False
    return (
        _is_forked
        or ("PMI_FD" in os.environ and _launchers_socket() is None)
        or os.environ.get(_CLAIM) == _name_of_job()
        or _has_ancestor_with_mpi()
    )


def _launchers_socket() -> int | None:
    """The inode of the socket to the launcher. `subprocess` closes it for its children."""
    with suppress(KeyError, OSError, ValueError):
        descriptor = int(os.environ["PMI_FD"])
        status = os.fstat(descriptor)
        if stat.S_ISSOCK(status.st_mode) and os.get_inheritable(descriptor):
            return status.st_ino
    return None


def _name_of_job() -> str:
    """Differs in the ranks of a new job, should a rank run a launcher of its own."""
    return repr([_launchers_socket(), *map(os.environ.get, _NAMES_OF_A_JOB)])


def _has_ancestor_with_mpi() -> bool:
    """Whether a process that was given the same place uses mpi4py. Only Linux can tell."""
    names = {*_NAMES_OF_A_JOB, "PMI_FD", *(rank for rank, _ in VARIABLES)} & os.environ.keys()
    place = {os.fsencode(f"{name}={os.environ[name]}") for name in names}
    ancestor = Path(f"/proc/{os.getppid()}")
    with suppress(OSError):
        while place <= set((ancestor / "environ").read_bytes().split(b"\0")):
            if b"/mpi4py/MPI." in (ancestor / "maps").read_bytes():
                return True
            _, parent, *_ = (ancestor / "stat").read_bytes().rpartition(b")")[2].split()
            ancestor = Path(f"/proc/{int(parent)}")
    return False


def _is_in_slurm_terminal() -> bool:
    """Whether this is a command typed into `srun --pty bash`, which the other tasks do not run.

    A further srun from that shell passes SLURM_PTY_PORT on. But then rank 0 is the task itself,
    or in the task's process group, whereas a shell gives each command a group of its own.
    """
    if "SLURM_PTY_PORT" not in os.environ or not is_launched_by_srun():
        return False
    is_task = os.environ.get("SLURM_TASK_PID") in (str(os.getpid()), str(os.getpgrp()))
    return os.environ.get("SLURM_PROCID") == "0" and not is_task


def _note_fork() -> None:
    global _is_forked
    _is_forked = True


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_note_fork)
