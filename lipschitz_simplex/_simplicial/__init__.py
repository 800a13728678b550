"""The simplicial method of Paulavičius, Žilinskas and Grothey, as rules for the template.

Start at `problem`. Its four rules are worked out in `triangulation`, `bounding`, `branching` and
`pruning`, and the statistical strategy in `selection`. `values` calls the objective.

`minimize` and `maximize` come in through `plan`, and search an `extended` problem, which adds
`climbing` and `outer_edges`.
"""
