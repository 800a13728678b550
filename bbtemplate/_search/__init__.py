"""The search of one process, in two granularities behind one interface.

base, steps         the contracts: `Search` for the job above, and the steps for the loop
single/, batch/     both contracts filled in, for a `Problem` and for a `BatchProblem`
incumbents, ledger  the best solutions, the gaps, and what has been spent
"""
