import attrs
import numpy as np
import pytest
from inputs import mps
from inputs.lines import InputError
from integer_program import IntegerProgram
from scipy.optimize import Bounds, LinearConstraint, milp

import bbtemplate as bb


def random_program(seed, size=6):
    """Mixed variables of either sign, under rows of each kind: <=, >=, ranged and equal."""
    rng = np.random.default_rng(seed)
    matrix = rng.integers(-9, 10, (4, size)).astype(float)
    middle = (matrix @ rng.uniform(-2, 2, size)).round()
    return mps.Instance(
        sense="max" if seed % 2 else "min",
        names=tuple(f"x{j}" for j in range(size)),
        costs=rng.normal(size=size),
        matrix=matrix,
        row_lower=middle - np.array([np.inf, 0, 2, 0]),
        row_upper=middle + np.array([0, np.inf, 2, 0]),
        lower=np.full(size, -2.5),
        upper=np.full(size, 2.0),
        is_integer=rng.random(size) < 0.75,
        offset=seed,
    )


def small_program(tmp_path, columns, rest):
    path = tmp_path / "program.mps"
    path.write_text(f"ROWS\nN cost\nL row\nCOLUMNS\n{columns}\n{rest}\nENDATA")
    return IntegerProgram(mps.read(path))


@pytest.mark.parametrize("seed", range(20))
def test_the_optimum_matches_milp(seed):
    program = random_program(seed)
    sign = 1 if program.sense == "min" else -1
    expected = milp(
        sign * program.costs,
        integrality=program.is_integer,
        bounds=Bounds(np.where(program.is_integer, -2, program.lower), program.upper),
        constraints=LinearConstraint(program.matrix, program.row_lower, program.row_upper),
        options={"mip_rel_gap": 0},
    )
    result = bb.solve(IntegerProgram(program))
    assert result.status == {0: "optimal", 2: "infeasible"}[expected.status]
    if expected.success:
        assert result.value == pytest.approx(sign * expected.fun + program.offset, abs=1e-5)
        x = np.array(list(result.solution.values()))
        assert (x[program.is_integer] % 1 == 0).all()
        assert (program.row_lower - 1e-6 <= program.matrix @ x).all()
        assert (program.matrix @ x <= program.row_upper + 1e-6).all()


def test_a_nearly_whole_variable_with_a_large_coefficient_is_still_branched_on(tmp_path):
    columns = "flow cost -1 row 1\nopen cost 0.5 row -1e7"
    result = bb.solve(small_program(tmp_path, columns, "BOUNDS\nUP flow 1\nBV open"))
    assert (result.value, result.solution) == (-0.5, {"flow": 1, "open": 1})


@pytest.mark.parametrize("bounds", ["LI x 0.2\nUI x 0.8", "LO x 2\nUP x 1"])
def test_a_program_with_no_integer_point_is_infeasible(tmp_path, bounds):
    problem = small_program(tmp_path, "x cost 1 row -1", f"BOUNDS\n{bounds}")
    assert bb.solve(problem).status == "infeasible"


@pytest.mark.parametrize("columns", ["x cost -1 row -1", "x cost 1 row 1e18"])
def test_an_unbounded_or_ill_scaled_program_is_refused_and_not_called_infeasible(tmp_path, columns):
    with pytest.raises(InputError, match="bound or rescale"):
        bb.solve(small_program(tmp_path, columns, ""))


def test_a_program_needs_no_constraints():
    none = np.empty(0)
    program = attrs.evolve(mps.generate(3), matrix=np.empty((0, 3)), row_lower=none, row_upper=none)
    assert bb.solve(IntegerProgram(program)).value == program.costs @ program.upper
