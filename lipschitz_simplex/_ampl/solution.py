"""Write the .sol file, from which Pyomo, JuMP and AMPL read the answer."""

from pathlib import Path

from scipy.optimize import OptimizeResult

from lipschitz_simplex._ampl.segments import Header

# The hundreds are AMPL's: solved, infeasible, unbounded. All else is a limit, and proves nothing.
_CODES = {"optimal": 0, "infeasible": 200, "unbounded": 300}
_LIMIT_WITH_A_POINT, _LIMIT_WITHOUT_A_POINT = 400, 470
_REALS_OF_OBJECTIVES = 6  # a kind of suffix
_BOUND = "bestbound"


def write_solution(path: Path, header: Header, result: OptimizeResult, message: str) -> None:
    """`message` must have no blank line. No multipliers are written."""
    x = [] if result.x is None else result.x.tolist()
    code = _CODES.get(result.status, _LIMIT_WITH_A_POINT if x else _LIMIT_WITHOUT_A_POINT)
    count, *options = header.options
    options, tolerance = options[: int(count)], options[int(count) :]
    lines = [message, "", "Options", count + 2 * len(tolerance), *options]
    lines += [header.constraints, 0, header.variables, len(x), *tolerance, *x, f"objno 0 {code}"]
    if header.objectives:
        lines += [f"suffix {_REALS_OF_OBJECTIVES} 1 {len(_BOUND) + 1} 0 0", _BOUND]
        lines.append(f"0 {float(result.bound)}")
    path.write_text("".join(f"{line}\n" for line in lines), "utf-8")
