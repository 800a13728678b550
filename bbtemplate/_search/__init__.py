"""The search of one process, in two granularities behind one interface.

base, steps         the contracts: `Search` for the job above, and the steps for the loop
loop_search         what all searches share: roots and limits
python_search       what those in Python share: holding tasks for an owner, or for a beam's layer
single/, batch/     both contracts filled in, for a `Problem` and for a `BatchProblem`
beams, plunges      how `"beam"` and `"auto"` look for good solutions
dominance           the table of states
incumbents, ledger  the best solutions, the gaps, and what has been spent
block               tasks in bulk
calls               the costly calls of `map`
checks, contradictions   what is wrong with an answer of a rule
"""
