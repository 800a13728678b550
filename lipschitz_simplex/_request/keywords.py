"""Checking the keywords of `minimize`, and turning them into options for the template."""

import difflib
import inspect
import math
import numbers
import warnings
from typing import Any

import bbtemplate as bb
from lipschitz_simplex._errors import LipschitzError
from lipschitz_simplex._request.lipschitz import SELECTIONS
from lipschitz_simplex._request.request import KEYWORDS, Request

_DEFAULT_ATOL = {"constant": 1e-2, "derivation": 1e-6, "estimate": 0.0}

_NOT_THE_USERS = "lipschitz_simplex._", "scipy.optimize."

_NOT_HERE = {
    "keep": "would list neighbouring points: use all_optima=True",
    "within": "would list neighbouring points: use all_optima=True",
    "compile": "is for the rules of your own Problem. The optimiser compiles its kernels by "
    "itself, and the objective may be compiled with numba.njit",
    "record_path": "is for the tasks of your own Problem. To watch the optimiser, use callback= "
    "or plot_partition",
}
_OF_SCIPY = {
    "tol": "use atol= or rtol=",
    "ftol": "use atol= or rtol=",
    "maxiter": "use maxfun=, node_limit= or time_limit=",
    "maxfev": "use maxfun=",
    "disp": "use progress=",
    "method": "lipschitz= chooses the method",
    "options": "give each option as a keyword",
    **dict.fromkeys(["seed", "rng"], "the search is the same in every run, so leave it out"),
    **dict.fromkeys(["jac", "hess"], "no derivatives are needed, so leave it out"),
}


def template_options(request: Request) -> dict[str, Any]:
    """The options for `bb.solve` that all methods start from."""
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
    """Refuse a bad keyword before the objective is called."""
    for name in ("func", "callback"):
        function = getattr(request, name)
        if not callable(function) and (name == "func" or function is not None):
            raise TypeError(f"{name} must be a function, not {function!r}")
    _check_names(request.options)
    _check_values(request)
    _check_method_takes_them(request)


def _check_names(options: dict[str, Any]) -> None:
    for name, value in options.items():
        if name in _NOT_HERE and value is not None and value is not False:
            raise bb.OptionError(f"{name}= {_NOT_HERE[name]}")
        if name in _OF_SCIPY:
            raise TypeError(f"there is no option {name}=: {_OF_SCIPY[name]}")
        if name not in bb.Options.__annotations__:
            known = KEYWORDS - _NOT_HERE.keys()
            hints = [f" (did you mean {word}=?)" for word in difflib.get_close_matches(name, known)]
            raise TypeError(f"there is no option {name}={''.join(hints[:1])}")


def _check_values(request: Request) -> None:
    require_number("maxfun", request.maxfun, 0, math.inf)
    require_number("optimum", request.optimum, -math.inf, math.inf)
    require_number("ctol", request.ctol, 0, math.inf)
    if request.ctol is None:
        raise bb.OptionError("ctol must be a number, not None; leave it out for the default")
    if request.options.get("time_limit") != math.inf:
        require_number("time_limit", request.options.get("time_limit"), 0, math.inf)
    if not isinstance(request.remember, numbers.Integral) or request.remember < 0:
        raise bb.OptionError(
            f"remember must be True, False or a number of bytes, not {request.remember!r}"
        )
    selection = request.selection
    if isinstance(selection, str) and selection not in (*SELECTIONS, "priority"):
        raise bb.OptionError(f"selection must be one of {', '.join(SELECTIONS)}, not {selection!r}")
    if isinstance(request.lipschitz, str) and request.lipschitz != "estimate":
        raise LipschitzError(
            f'lipschitz must be a number, a Lipschitz or "estimate", not {request.lipschitz!r}'
        )


def _check_method_takes_them(request: Request) -> None:
    if request.rests_on != "constant" and (
        request.rule is not None or request.selection == "statistical"
    ):
        option = "rule=" if request.rule is not None else 'selection="statistical"'
        raise bb.OptionError(
            f"{option} is part of the simplicial method: leave it out, or give lipschitz= a number"
        )
    if request.rests_on == "derivation" and request.evaluations is not None:
        raise bb.OptionError(
            "evaluations= is for black boxes, which need lipschitz=. Derived bounds call the "
            "objective only a few times: leave it out, and give the best point as x0"
        )


def require_number(name: str, value: Any, least: float, most: float) -> None:
    """Refuse anything but None or a finite number from `least` to `most`."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if value is not None and not (is_number and least <= value <= most and math.isfinite(value)):
        span = f"from {least} to {most}" if most < math.inf else f"of at least {least}"
        expected = "a finite number" if least == -math.inf else f"a finite number {span}"
        raise bb.OptionError(f"{name} must be {expected}, not {value!r}")


def warn(message: str, category: type[Warning]) -> None:
    """Warn on one rank, naming the first line outside this package and SciPy."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(_NOT_THE_USERS):
        frame, level = frame.f_back, level + 1
    if bb.is_main_rank():
        warnings.warn(message, category, stacklevel=level)
