"""What an MPI launcher has told this process, read without loading an MPI library."""

import os
import sys
from typing import Any

# The variables for (rank, size) of Open MPI, MPICH and its kin, MVAPICH, srun, and bare PMIx.
VARIABLES = (
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("PMI_RANK", "PMI_SIZE"),
    ("MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"),
    ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
    ("PMIX_RANK", None),
)


def launched() -> tuple[int, int | None] | None:
    """`(rank, size)` if a launcher started this process. Not every launcher tells the size."""
    for rank, size in VARIABLES:
        if rank in os.environ and (size is None or size in os.environ):
            return int(os.environ[rank]), int(os.environ[size]) if size else None
    return None


def running_world() -> Any:
    """`COMM_WORLD` if the program has itself started MPI on several ranks, else None."""
    mpi = sys.modules.get("mpi4py.MPI")
    running = mpi is not None and mpi.Is_initialized() and not mpi.Is_finalized()
    return mpi.COMM_WORLD if mpi and running and mpi.COMM_WORLD.size > 1 else None


def is_distributed() -> bool:
    """Whether this process may be one of several ranks."""
    place = launched()
    return running_world() is not None or (place is not None and place[1] != 1)


def is_main_rank() -> bool:
    """True in the one process that should print: rank 0 under a launcher, or the only one."""
    if (world := running_world()) is not None:
        return bool(world.rank == 0)
    place = launched()
    return place is None or place[0] == 0
