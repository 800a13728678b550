"""The simplicial method of Paulavičius, Žilinskas and Grothey, as rules for the template.

Read it in the paper's order: `problem`, `triangulation`, `bounding/`, `branching`, `pruning`, and
`selection` for the statistical strategy. `minimize` and `maximize` come in through `plan`.

The rest is not in the paper. `storage/` holds simplices, `values/` calls the objective, `adapter/`
serves the template, and `speedups/` makes the tree smaller.
"""
