"""How ranks reach each other.

base                the contract, `Transport`: read this first
mpi, launcher       MPI processes, and what `mpiexec` or `srun` has told them
workers, sockets    local processes; `shipping` pickles for them, and `reports` relays their logs
simulated           a cluster in virtual time, within one process
"""
