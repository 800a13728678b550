"""How the rules of a problem see the search that runs them."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

from bbtemplate._rules.tracked import Tracker

Method = TypeVar("Method")

RUN = "_bbtemplate_run"  # the attribute of a problem that holds its run


class Run:
    """What a search offers to the rules. This base class is what they get outside a search."""

    tracker: Tracker | None = None
    rank_count = 1

    @property
    def map_width(self) -> int:
        return 1

    def figure(self, name: str, sense: str | None) -> float:
        """`problem.incumbent` or `problem.cutoff`."""
        return -math.inf if sense == "max" else math.inf

    def note_assignment(self, name: str) -> None:
        """A rule has assigned to one of those figures."""

    def offer_value(self, value: object, solution: object) -> bool:
        return False

    def spend(self, name: str, amount: int) -> None:
        """Count work, or leave the rule if it may not be done."""

    def remaining(self, name: str) -> float:
        return math.inf

    def map(
        self, function: Callable[[Any], Any], items: Iterable[Any], spend: str | None
    ) -> Iterator[tuple[int, Any]]:
        return enumerate(map(function, items))

    def memo(self, name: str) -> dict[Any, Any]:
        return {}

    def __reduce__(self) -> tuple[Any, ...]:
        """A problem that is pickled or copied in mid-run leaves its run behind."""
        return type(None), ()


_NO_RUN = Run()


def run_of(problem: object) -> Run:
    return getattr(problem, RUN, None) or _NO_RUN


@contextmanager
def attached(problem: object, run: Run) -> Iterator[None]:
    """Let the problem's rules see `run`, even if the problem is frozen."""
    outer = getattr(problem, RUN, None)
    object.__setattr__(problem, RUN, run)
    try:
        yield
    finally:
        if outer is None:
            object.__delattr__(problem, RUN)
        else:
            object.__setattr__(problem, RUN, outer)


class Figure:
    """A figure of the running search. A problem that assigns to the name gets its own value."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, problem: Any, owner: type | None = None) -> float:
        if problem is None:
            return math.inf
        own = problem.__dict__
        if self._name in own:
            return own[self._name]  # type: ignore[no-any-return]
        return (own.get(RUN) or _NO_RUN).figure(self._name, getattr(problem, "sense", None))

    def __set__(self, problem: object, value: Any) -> None:
        run_of(problem).note_assignment(self._name)
        vars(problem)[self._name] = value

    def __delete__(self, problem: object) -> None:
        del vars(problem)[self._name]


def overridable(method: Method) -> Method:
    """Marks a method whose name a user's class may already have for something of its own."""
    return cast(Method, _Overridable(method))


class _Overridable:
    """Gives way to a mixin that comes later, and is no default for a field of a dataclass."""

    def __init__(self, method: Any) -> None:
        self._method, self.__doc__ = method, method.__doc__

    def __set_name__(self, owner: type, name: str) -> None:
        self._owner, self._name = owner, name

    def __get__(self, problem: object, owner: type) -> Any:
        later: Any = super(self._owner, owner if problem is None else problem)
        if hasattr(later, self._name):
            return getattr(later, self._name)
        if problem is None and self._name in getattr(owner, "__annotations__", ()):
            raise AttributeError(self._name)
        return self._method.__get__(problem, owner)
