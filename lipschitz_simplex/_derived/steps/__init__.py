"""The steps that examine one region. Each file states its step's preconditions.

    contract       propagation, monotonicity, stationarity
    bound          tables (the natural enclosure), cases, mean_value, pieces, taylor, quadratic
    find a point   centre, newton
    split          bisection

`sequence` lists the steps that are valid for a problem, and `examination` applies them to boxes.
`task` is the row that they fill in, and `workspace` holds their scratch arrays.
"""
