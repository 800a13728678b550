"""What `minimize` and `maximize` do beyond the paper, to need fewer simplices.

Start at `extended`, which adds `climbing` and `outer_edges` to the paper's rules.
"""
