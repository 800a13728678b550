"""Twenty-one test problems in 2 to 6 variables, each a function to maximise over a box.

The set is a reconstruction. Paulavičius, Žilinskas and Grothey name none of their problems,
constants or accuracies, so these are standard definitions of the same kind and size: compare
results with the paper's by trend, never by count.

`PROBLEMS` maps each name to its `Entry`, and `get` finds one by a loosely written name.

    >>> import lipschitz_simplex as ls
    >>> problem = ls.catalogue.get("sine-sum-2")
    >>> result = ls.maximize(problem.func, problem.bounds, lipschitz=problem.lipschitz)
    >>> result.fun - 1e-8 <= problem.maximum <= result.bound
    True
"""

from lipschitz_simplex.catalogue._entries import PROBLEMS, Entry, get

__all__ = ["PROBLEMS", "Entry", "get"]
