"""What a method gives `minimize`: a problem for the template, and how to finish its result."""

from typing import Any

import attrs
from scipy.optimize import OptimizeResult

import bbtemplate as bb
from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._request.objective import CALLS


@attrs.frozen(eq=False)
class Plan:
    """What to give `bb.solve`. Each method subclasses it, to say what only that method knows."""

    problem: Any
    """Its solutions are points. None if the domain is empty, so that no search is needed."""
    options: dict[str, Any]
    setup_calls: int = 0
    """Calls of the objective made before the search. They count towards `nfev` and `maxfun`."""

    def finish(self, outcome: OptimizeResult) -> None:
        """Amend what the search found, in place, and in the same way on every rank.

        `outcome` has the fields of the result, and the template's `memos`. A method may also set
        an `ending`, to replace the message's first sentence, and a `note`, to follow its last.
        Afterwards `gap`, `success` and `message` are worked out, and `maxcv` if it is not set.
        """

    def extents(self, tasks: Floats) -> tuple[Floats, Floats]:
        """The lower and upper corners of a box around each task, for `all_optima`."""
        lower, upper = self.problem.extents(tasks)
        return lower, upper


def with_budget(options: dict[str, Any], maxfun: int | None, other_calls: int) -> dict[str, Any]:
    """Give the search what is left of `maxfun` after the calls made outside it."""
    if maxfun is None:
        return options
    if maxfun < other_calls:
        raise bb.OptionError(f"maxfun={maxfun} is too low: setting up takes {other_calls} calls")
    budgets = {**(options.get("budgets") or {}), CALLS: int(maxfun) - other_calls}
    return {**options, "budgets": budgets}
