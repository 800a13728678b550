"""The simplicial method of Paulavičius, Žilinskas and Grothey, as rules for the template.

Start at `problem`. Everything below it maximises; `problem` and `sampler` flip signs at the edge.
"""
