"""A fingerprint that also says how it is to be compared."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias

Revise: TypeAlias = Callable[[set[str], list[Any]], Iterable[tuple[float, Any]] | None]


class Fingerprint(dict[str, object]):
    """What `fingerprint()` may return instead of a plain dict, to say how it is to be compared.

    It is meant for a problem class that others install and subclass. `|` adds items and keeps
    the rest.

    Args:
        items: The named data that make the instance what it is.
        library: A package whose code is not compared, so that an upgrade keeps its checkpoints.
            Subclasses from elsewhere are still compared: their code, and the data that it reads.
        probes: For an item that is a black box, a function that returns some of its values. If
            these differ, the problem differs. If only the code or the data of the black box
            differ, there is a warning. Each is called at most once in a run.
        self_contained: Is asked after the probes. True says that the black boxes read no file and
            ran no program, so that they need no new probe while their code and data are the same.
        tolerances: For an item that is an array of floats, how far each number may be from that
            of the first run. The rules must hold for all numbers within four times this distance.
        revise: Under `resume="anyway"`, gets the names of the items that differ and the stored
            solutions. It returns None to go on with the stored tasks and bounds, or a list of
            `(value, solution)` that are valid now, to start again from the roots with these alone.
        former: Returns the items as an older release gave them. It is called only if a file of
            format 1 does not match.
        migrations: By the name of a class that this one replaces, a function that converts its
            stored task, or for a `BatchProblem` its array of tasks. A file of format 1 from that
            class is then resumed if its items match.

    >>> import bbtemplate as bb
    >>> fingerprint = bb.Fingerprint({"weights": [0.1, 0.7]}, tolerances={"weights": 1e-15})
    >>> (fingerprint | {"capacity": 3}).tolerances
    {'weights': 1e-15}
    """

    def __init__(
        self,
        items: Mapping[str, object],
        /,
        *,
        library: str | None = None,
        probes: Mapping[str, Callable[[], object]] | None = None,
        self_contained: Callable[[], bool] | None = None,
        tolerances: Mapping[str, Any] | None = None,
        revise: Revise | None = None,
        former: Callable[[], Mapping[str, object]] | None = None,
        migrations: Mapping[str, Callable[[Any], Any]] | None = None,
    ) -> None:
        super().__init__(items)
        self.library, self.self_contained = library, self_contained
        self.probes, self.tolerances = dict(probes or {}), dict(tolerances or {})
        self.revise, self.former, self.migrations = revise, former, dict(migrations or {})
        if unknown := sorted({*self.probes, *self.tolerances} - self.keys()):
            raise ValueError(f"probes and tolerances must name items, but {unknown} are none.")

    def __or__(self, other: Mapping[str, object], /) -> "Fingerprint":  # type: ignore[override]
        return Fingerprint({**self, **other}, **vars(self))
