"""Twenty-one test problems in 2 to 6 variables, each a function to maximise over a box.

The set is a reconstruction. Paulavičius, Žilinskas and Grothey name none of their problems,
constants or accuracies, so these are standard definitions of the same kind and size: compare
results with the paper's by trend, never by count.

    >>> problem = catalogue.get("hartmann-3")
    >>> ls.maximize(problem.func, problem.bounds, lipschitz=problem.lipschitz, atol=problem.atol)
"""

from lipschitz_simplex.catalogue._entries import PROBLEMS, Entry, get

__all__ = ["PROBLEMS", "Entry", "get"]
