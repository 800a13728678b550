"""The bounds, constraints and integer variables of a request, checked and put in one form."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np

from lipschitz_simplex._arrays import Flags, Floats
from lipschitz_simplex._domain.shapes import Simplex, as_floats
from lipschitz_simplex._errors import DomainError

_KINDS = 'a LinearConstraint, a NonlinearConstraint or a dict such as {"type": "ineq", "fun": g}'


@attrs.frozen(eq=False)
class Constraint:
    """low <= func(x, *args) <= high, where func takes one point and gives one or more numbers."""

    name: str
    """How messages refer to it, such as "constraints[1]"."""
    func: Callable[..., Any]
    args: tuple[Any, ...]
    low: Floats
    high: Floats
    """`low` and `high` have one entry, or one for each number."""
    keep_feasible: bool = False

    def values(self, x: Floats) -> Floats:
        """The function's numbers at x, which may be NaN or infinite."""
        returned = self.func(x.copy(), *self.args)
        return as_floats(returned, f"the value of {self.name}", "one or more real numbers").ravel()

    def limits(self, count: int) -> tuple[Floats, Floats]:
        """`low` and `high`, for a function that gives `count` numbers."""
        if len(self.low) not in (1, count):
            raise DomainError(
                f"{self.name} returns {count} numbers, but its lb and ub have {len(self.low)}"
            )
        return np.resize(self.low, count), np.resize(self.high, count)


@attrs.frozen(eq=False, kw_only=True)
class FeasibleSet:
    """The points with lower <= x <= upper and low <= matrix @ x <= high that meet `functions`."""

    lower: Floats
    upper: Floats
    """The bounds as given, which may be infinite. Around a `simplex`, the smallest box."""
    simplex: Simplex | None
    """The simplex that x must also lie in, if one was given in place of bounds."""
    integral: Flags
    """For each variable, whether it must be a whole number."""
    matrix: Floats
    low: Floats
    high: Floats
    functions: tuple[Constraint, ...]
    keep_feasible: bool
    """Whether any constraint asks that the objective never be called outside it."""

    @property
    def is_bounded(self) -> bool:
        return bool(np.isfinite([self.lower, self.upper]).all())

    @property
    def is_polytope(self) -> bool:
        """Whether it has only finite bounds and linear constraints."""
        return self.is_bounded and not self.functions and not self.integral.any()

    def with_linear(self, function: Constraint, matrix: Floats, offsets: Floats) -> "FeasibleSet":
        """The same set, given that one of the `functions` is matrix @ x + offsets."""
        low, high = function.limits(len(matrix))
        return attrs.evolve(
            self,
            matrix=np.vstack([self.matrix, matrix]),
            low=np.append(self.low, low - offsets),
            high=np.append(self.high, high - offsets),
            functions=tuple(other for other in self.functions if other is not function),
        )

    def violation(self, x: Floats) -> float:
        """By how much x misses the worst of its bounds and constraints; infinite for a NaN."""
        triples = [(x, self.lower, self.upper), (self.matrix @ x, self.low, self.high)]
        with np.errstate(all="ignore"):
            for constraint in self.functions:
                values = constraint.values(x)
                triples.append((values, *constraint.limits(len(values))))
            values, low, high = map(np.concatenate, zip(*triples, strict=True))
            misses = np.fmax(low - values, values - high)  # NaN where both are the same infinity
        return math.inf if np.isnan(values).any() else float(np.fmax.reduce(misses, initial=0.0))


def as_feasible_set(
    bounds: Any, constraints: Any = (), integrality: Any = None, x0: Any = None
) -> FeasibleSet:
    """Check what the user gave. `x0` only tells how many variables a scalar `Bounds` is for."""
    simplex = bounds if isinstance(bounds, Simplex) else None
    if simplex is None:
        lower, upper = _as_box(bounds, x0)
    else:
        lower, upper = simplex.vertices.min(axis=0), simplex.vertices.max(axis=0)
    n, named = len(lower), _named(constraints)
    linear = {name: given for name, given in named.items() if hasattr(given, "A")}
    table = np.vstack([np.empty((0, n + 2)), *(_as_table(*each, n) for each in linear.items())])
    return FeasibleSet(
        lower=lower,
        upper=upper,
        simplex=simplex,
        integral=_as_flags(integrality, n),
        matrix=table[:, :n].copy(),
        low=table[:, n].copy(),
        high=table[:, n + 1].copy(),
        functions=tuple(_as_function(name, named[name]) for name in named if name not in linear),
        keep_feasible=any(map(_keeps_feasible, named.values())),
    )


def _as_box(bounds: Any, x0: Any) -> tuple[Floats, Floats]:
    expected = "a (lower, upper) pair for each variable, a scipy Bounds, or a Simplex"
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
        if len(bounds) == 1 and x0 is not None:
            bounds = bounds.repeat(max(1, as_floats(x0, "x0", "numbers").size), axis=0)
    elif isinstance(bounds, zip | map):
        bounds = list(bounds)
    if bounds is None:
        raise DomainError(f"bounds must be {expected}; (None, None) leaves a variable open")
    pairs = as_floats(bounds, "bounds", expected)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or not len(pairs):
        hint = f"; for one variable write [{tuple(pairs.tolist())}]" if pairs.shape == (2,) else ""
        raise DomainError(f"bounds must be {expected}, not an array of shape {pairs.shape}{hint}")
    is_open = np.equal(np.array(bounds, dtype=object), np.array(None))
    pairs = np.where(is_open, [-math.inf, math.inf], pairs)
    for k, (lower, upper) in enumerate(pairs.tolist()):
        _check_range(k, lower, upper)
    return pairs[:, 0].copy(), pairs[:, 1].copy()


def _check_range(k: int, lower: float, upper: float) -> None:
    if lower > upper:
        raise DomainError(
            f"the bounds of x[{k}] are reversed: the lower bound {lower} is above the upper "
            f"bound {upper}"
        )
    for end, open_end in (lower, -math.inf), (upper, math.inf):
        if end != open_end and not math.isfinite(2 * end):  # room for midpoints
            raise DomainError(
                f"the bounds of x[{k}] are ({lower}, {upper}), but each must be finite and below "
                "8e307 in size, or None to leave that side open"
            )


def _as_flags(integrality: Any, n: int) -> Flags:
    if integrality is None:
        return np.zeros(n, dtype=bool)
    expected = f"True or False for each of the {n} variables"
    flags = as_floats(integrality, "integrality", expected)
    if flags.shape not in ((), (1,), (n,)) or not np.isin(flags, (0, 1)).all():
        raise DomainError(f"integrality must be {expected}, not {integrality!r}")
    return np.resize(flags == 1, n)


def _named(constraints: Any) -> dict[str, Any]:
    if isinstance(constraints, list | tuple | np.ndarray):
        return {f"constraints[{i}]": given for i, given in enumerate(constraints)}
    return {} if constraints is None else {"the constraint": constraints}


def _keeps_feasible(given: Any) -> bool:
    return bool(np.any(getattr(given, "keep_feasible", False)))


def _as_table(name: str, given: Any, n: int) -> Floats:
    """A linear constraint's rows, each followed by its two limits."""
    dense = given.A.toarray() if hasattr(given.A, "toarray") else given.A
    matrix = np.atleast_2d(as_floats(dense, f"the A of {name}", "a matrix"))
    if matrix.shape[1] != n:
        raise DomainError(f"{name} has {matrix.shape[1]} columns, but there are {n} variables")
    if not np.isfinite(matrix).all():
        raise DomainError(f"the A of {name} must be finite")
    limits = [np.broadcast_to(limit, len(matrix)) for limit in _as_limits(name, given)]
    return np.column_stack([matrix, *limits])


def _as_function(name: str, given: Any) -> Constraint:
    if isinstance(given, Mapping):
        return _from_dict(name, given)
    if not callable(getattr(given, "fun", None)):
        raise DomainError(f"{name} must be {_KINDS}, not {given!r}")
    return Constraint(name, given.fun, (), *_as_limits(name, given), _keeps_feasible(given))


def _from_dict(name: str, given: Mapping[str, Any]) -> Constraint:
    kind, args = str(given.get("type")).lower(), given.get("args", ())
    if kind not in ("eq", "ineq"):
        raise DomainError(
            f'{name} needs the "type" "eq", for fun(x) = 0, or "ineq", for fun(x) >= 0; '
            f"it has {given.get('type')!r}"
        )
    if not callable(given.get("fun")):
        raise DomainError(f'{name} needs a function as its "fun"; it has {given.get("fun")!r}')
    for key in sorted(given.keys() - {"type", "fun", "jac", "args"}, key=str):
        raise DomainError(f'{name} has the key {key!r}; the keys are "type", "fun", "jac", "args"')
    args = tuple(args) if isinstance(args, tuple | list | np.ndarray) else (args,)
    high = 0.0 if kind == "eq" else math.inf
    return Constraint(name, given["fun"], args, np.zeros(1), np.array([high]))


def _as_limits(name: str, given: Any) -> tuple[Floats, Floats]:
    low, high = (
        as_floats(getattr(given, side, None), f"the {side} of {name}", "numbers").ravel()
        for side in ("lb", "ub")
    )
    if np.isnan(low).any() or np.isnan(high).any():
        raise DomainError(f"the lb and ub of {name} must not be NaN or None; use np.inf for none")
    if len(low) != len(high) and 1 not in (len(low), len(high)):
        raise DomainError(f"{name} has {len(low)} numbers in lb, but {len(high)} in ub")
    count = max(len(low), len(high))
    return np.resize(low, count), np.resize(high, count)
