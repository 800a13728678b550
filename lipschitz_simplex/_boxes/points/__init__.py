"""Find a point: local methods in floating point. They prove nothing.

Without constraints:
    polishing             Newton's method, for each new best point
    multistart, descent   a local search from many starts
    evaluation, squares   the values that it needs
    costs                 the cost of a point at a pole, a jump or an overflow
With constraints:
    solutions             from a point that is suggested to one that is accepted
    newton, local         onto the constraints, and downhill along them
    diving                whole integers, from the linear program
    rays                  the one proof here: that a problem is unbounded
    last_resort           a feasible point when the time is up
"""
