"""From the arguments of `maximize` or `minimize` to a problem and options for the template."""

import difflib
import math
import numbers
import time
from collections.abc import Callable
from typing import Any, Literal

import attrs

import bbtemplate as bb
from lipschitz_simplex._lipschitz import SELECTIONS, Lipschitz
from lipschitz_simplex._objective import Objective
from lipschitz_simplex._plan import Plan as Plan
from lipschitz_simplex._plan import with_budget as with_budget

_DEFAULT_ATOL = {"constant": 1e-2, "derivation": 1e-6}


@attrs.frozen(kw_only=True)
class Request:
    """The arguments of `maximize`, which describes them, as the user gave them."""

    sense: Literal["max", "min"]
    func: Callable[..., Any]
    bounds: Any
    args: Any
    lipschitz: Lipschitz | float | None
    atol: float | None
    rtol: float | None
    rule: str | None
    selection: Any
    optimum: float | None
    remember: bool | int
    constraints: Any
    x0: Any
    vectorized: bool
    maxfun: int | None
    callback: Callable[..., object] | None
    all_optima: bool
    options: dict[str, Any]
    integrality: Any = None
    ctol: float = 1e-6
    evaluations: Any = None
    started: float = attrs.field(factory=time.perf_counter, init=False)

    @property
    def deadline(self) -> float:
        """When `time_limit` runs out, by `time.perf_counter`. Setting up must heed it too."""
        limit = self.options.get("time_limit")
        return math.inf if limit is None else self.started + float(limit)

    @property
    def rests_on(self) -> str:
        return "derivation" if self.lipschitz is None else "constant"

    @property
    def objective(self) -> Objective:
        args = self.args if isinstance(self.args, tuple) else (self.args,)  # as SciPy does
        return Objective(self.func, args, self.sense, bool(self.vectorized))


def template_options(request: Request) -> dict[str, Any]:
    options = dict(request.options)
    defaults = _DEFAULT_ATOL[request.rests_on], 0.0
    for ours, theirs, default in zip(
        ("atol", "rtol"), ("abs_gap", "rel_gap"), defaults, strict=True
    ):
        given = getattr(request, ours)
        if given is not None and theirs in options:
            raise bb.OptionError(f"{ours} and {theirs} are the same option: give only {ours}")
        given = options.get(theirs) if given is None else given
        require_number(ours, given, 0, 1 if ours == "rtol" else math.inf)
        options[theirs] = default if given is None else float(given)
    options["selection"] = "priority" if request.selection == "statistical" else request.selection
    if request.all_optima:
        options["within"] = 0.0
    return options


def check_request(request: Request) -> None:
    for name in ("func", "callback"):
        function = getattr(request, name)
        if not callable(function) and (name == "func" or function is not None):
            raise TypeError(f"{name} must be a function, not {function!r}")
    require_number("maxfun", request.maxfun, 0, math.inf)
    if request.options.get("time_limit") != math.inf:
        require_number("time_limit", request.options.get("time_limit"), 0, math.inf)
    require_number("optimum", request.optimum, -math.inf, math.inf)
    if not isinstance(request.remember, numbers.Integral) or request.remember < 0:
        raise bb.OptionError(
            f"remember must be True, False or a number of bytes, not {request.remember!r}"
        )
    selection = request.selection
    if isinstance(selection, str) and selection not in (*SELECTIONS, "priority"):
        raise bb.OptionError(f"selection must be one of {', '.join(SELECTIONS)}, not {selection!r}")
    if request.lipschitz is None and (request.rule is not None or selection == "statistical"):
        option = "rule=" if request.rule is not None else 'selection="statistical"'
        raise bb.OptionError(f"{option} is part of the simplicial method: give lipschitz= too")
    _check_keywords(request.options)


def _check_keywords(options: dict[str, Any]) -> None:
    for name in options:
        if name in ("keep", "within"):
            raise bb.OptionError(f"{name}= would list neighbouring points: use all_optima=True")
        if name not in bb.Options.__annotations__:
            known = {*attrs.fields_dict(Request), *bb.Options.__annotations__}
            known -= {"options", "sense", "started"}
            hints = [f" (did you mean {word}=?)" for word in difflib.get_close_matches(name, known)]
            raise TypeError(f"there is no option {name}={''.join(hints[:1])}")


def require_number(name: str, value: Any, least: float, most: float) -> None:
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if value is not None and not (is_number and least <= value <= most and math.isfinite(value)):
        span = f"from {least} to {most}" if most < math.inf else f"of at least {least}"
        expected = "a finite number" if least == -math.inf else f"a finite number {span}"
        raise bb.OptionError(f"{name} must be {expected}, not {value!r}")
