"""What the rules see while they are checked: no incumbent, so no reason to discard anything."""

from bbtemplate._inspect.check.content import Snapshot
from bbtemplate._rules.run import Run
from bbtemplate._rules.tracked import tracker_for
from bbtemplate._search.checks import checked_offer


class CheckRun(Run):
    """Notes what a rule does besides returning its answer."""

    def __init__(self, problem: object) -> None:
        self.tracker = tracker_for(problem, records_paths=False)
        self.offers: list[tuple[float, Snapshot]] = []
        self.has_assigned_incumbent = False

    def offer_value(self, value: object, solution: object) -> bool:
        self.offers.append((checked_offer(value), Snapshot(solution)))
        return False

    def note_assignment(self, name: str) -> None:
        self.has_assigned_incumbent |= name == "incumbent"
