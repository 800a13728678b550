"""Real Pyomo calls the installed command. Each optimum is published, or is plain from the model."""

import itertools
import math
import os
import sysconfig

import pyomo.environ as pyo
import pytest
from pyomo.common.errors import ApplicationError
from pyomo.gdp import Disjunction
from pyomo.mpec import Complementarity, complements
from pyomo.opt import TerminationCondition


@pytest.fixture
def solve(monkeypatch):
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)
    solver = pyo.SolverFactory("lipschitz-simplex")
    assert solver.version() >= (0, 2)

    def solve(model, **options):
        return solver.solve(model, options=options).solver

    return solve


def with_constraints(model, *constraints):
    model.constraints = pyo.ConstraintList(rule=list(constraints))


def linear_program(m):
    m.x = pyo.Var([0, 1], domain=pyo.NonNegativeReals)
    m.goal = pyo.Objective(expr=3 * m.x[0] + 5 * m.x[1], sense=pyo.maximize)
    with_constraints(m, m.x[0] <= 4, 2 * m.x[1] <= 12, 3 * m.x[0] + 2 * m.x[1] <= 18)
    return 36


def knapsack(m):
    items = [(23, 92), (31, 57), (29, 49), (44, 68), (53, 60), (38, 43), (63, 67), (85, 84)]
    m.x = pyo.Var(items, domain=pyo.Binary)
    m.goal = pyo.Objective(expr=sum(v * m.x[w, v] for w, v in items), sense=pyo.maximize)
    with_constraints(m, sum(w * m.x[w, v] for w, v in items) <= 165)
    subsets = (s for size in range(9) for s in itertools.combinations(items, size))
    return max(sum(v for _, v in s) for s in subsets if sum(w for w, _ in s) <= 165)


def six_hump_camel(m):
    m.x, m.y = (pyo.Var(bounds=(-3, 3), initialize=1.7) for _ in "xy")  # near a local minimum
    x, y = m.x, m.y
    m.goal = pyo.Objective(expr=(4 - 2.1 * x**2 + x**4 / 3) * x**2 + x * y + (4 * y**2 - 4) * y**2)
    return -1.0316284535


def hock_schittkowski_71(m):
    m.x = pyo.Var(range(4), bounds=(1, 5))
    a, b, c, d = m.x.values()
    m.goal = pyo.Objective(expr=a * d * (a + b + c) + c)
    with_constraints(m, a * b * c * d >= 25, a**2 + b**2 + c**2 + d**2 == 40)
    return 17.0140173


def haverly_pooling(m):
    m.flow = pyo.Var(range(6), domain=pyo.NonNegativeReals)
    m.sulphur = pyo.Var(domain=pyo.NonNegativeReals)
    a, b, cx, cy, px, py = m.flow.values()
    profit = 9 * (px + cx) + 15 * (py + cy) - 6 * a - 16 * b - 10 * (cx + cy)
    m.goal = pyo.Objective(expr=profit, sense=pyo.maximize)
    with_constraints(
        m,
        a + b == px + py,
        m.sulphur * (px + py) == 3 * a + b,
        px + cx <= 100,
        py + cy <= 200,
        m.sulphur * px + 2 * cx <= 2.5 * (px + cx),
        m.sulphur * py + 2 * cy <= 1.5 * (py + cy),
    )
    return 400


def process_synthesis(m):
    """Example 1 of Kocis and Grossmann, 1988."""
    m.x, m.y = pyo.Var([0, 1], domain=pyo.NonNegativeReals), pyo.Var(range(3), domain=pyo.Binary)
    x, y = m.x, m.y
    m.goal = pyo.Objective(expr=2 * x[0] + 3 * x[1] + 1.5 * y[0] + 2 * y[1] - 0.5 * y[2])
    with_constraints(
        m,
        x[0] ** 2 + y[0] == 1.25,
        x[1] ** 1.5 + 1.5 * y[1] == 3,
        x[0] + y[0] <= 1.6,
        1.333 * x[1] + y[1] <= 3,
        y[2] <= y[0] + y[1],
    )
    return 2 * math.sqrt(1.25) + 3 * 1.5 ** (2 / 3) + 1.5


def fit_with_named_expressions(m):
    m.height, m.rate = pyo.Var(bounds=(0, 5)), pyo.Var(bounds=(0, 20))
    m.wave = pyo.Expression(range(9), rule=lambda m, t: m.height * pyo.sin(m.rate * t / 9))
    errors = (m.wave[t] - 2 * math.sin(13 * t / 9) for t in range(9))
    m.goal = pyo.Objective(expr=1 + sum(error**2 for error in errors))
    return 1


def tariff_with_a_jump(m):
    m.x = pyo.Var(bounds=(0, 10))
    cost = pyo.Expr_if(IF=m.x <= 2, THEN=abs(m.x - 1) + 3, ELSE=2 + pyo.log(m.x - 2) ** 2)
    m.goal = pyo.Objective(expr=cost)
    return 2


def complementarity(m):
    m.x, m.y = pyo.Var(), pyo.Var()
    m.goal = pyo.Objective(expr=(m.x - 1) ** 2 + (m.y - 3) ** 2)
    m.either = Complementarity(expr=complements(m.x >= 0, m.y >= 1))
    return 1  # at (0, 3); the other corner, (1, 1), costs 4


def disjunction_of_discs(m):
    m.x, m.y = pyo.Var(bounds=(-9, 9)), pyo.Var(bounds=(-9, 9))
    discs = [[(m.x - a) ** 2 + (m.y - b) ** 2 <= 1] for a, b in [(3, 4), (-6, 2), (1, -7)]]
    m.inside = Disjunction(expr=discs)
    m.goal = pyo.Objective(expr=pyo.sqrt(m.x**2 + m.y**2))
    pyo.TransformationFactory("gdp.bigm").apply_to(m)
    return 4


@pytest.mark.parametrize(
    "build",
    [
        linear_program,
        knapsack,
        six_hump_camel,
        hock_schittkowski_71,
        haverly_pooling,
        process_synthesis,
        fit_with_named_expressions,
        tariff_with_a_jump,
        complementarity,
        disjunction_of_discs,
    ],
)
def test_the_global_optimum_is_loaded_back(solve, build):
    model = pyo.ConcreteModel()
    model.bestbound = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    optimum = build(model)
    answer = solve(model)
    assert (answer.termination_condition, answer.status) == (TerminationCondition.optimal, "ok")
    assert model.goal() == pytest.approx(optimum, rel=1e-5, abs=1e-5)
    assert model.bestbound[model.goal] == pytest.approx(optimum, rel=1e-5, abs=1e-5)
    for constraint in model.component_data_objects(pyo.Constraint, active=True):
        assert constraint.slack() >= -1e-6
    for variable in model.component_data_objects(pyo.Var):
        assert not variable.is_integer() or variable.value % 1 == 0


def test_an_infeasible_model_keeps_its_values(solve):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(initialize=5), pyo.Var()
    m.goal = pyo.Objective(expr=m.x)
    with_constraints(m, m.x**2 + m.y**2 <= 1, m.x * m.y >= 1)
    assert solve(m).termination_condition == TerminationCondition.infeasible
    assert (m.x.value, m.y.value) == (5, None)


def test_an_unbounded_model(solve):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(), pyo.Var(bounds=(0, None))
    m.goal = pyo.Objective(expr=m.x + m.y, sense=pyo.maximize)
    with_constraints(m, m.x - m.y <= 1)
    assert solve(m, time_limit=60).termination_condition == TerminationCondition.unbounded


def subset_sum(start):
    """Without a start, a search of one node is all but certain to find no point."""
    weights = [pow(3, 20 + i, 1_000_003) for i in range(24)]
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(24), domain=pyo.Binary, initialize=lambda m, i: i % 2 if start else None)
    m.goal = pyo.Objective(expr=sum(m.x.values()))
    with_constraints(m, sum(w * m.x[i] for i, w in enumerate(weights)) == sum(weights[1::2]))
    return m


def test_a_limit_returns_the_starting_point_if_it_has_no_better(solve):
    m = subset_sum(start=True)
    answer = solve(m, node_limit=1, progress=False)
    assert (answer.termination_condition, answer.id) == (TerminationCondition.maxIterations, 400)
    assert m.goal() <= 12
    assert m.constraints[1].slack() == 0


def test_a_limit_without_a_point_loads_nothing(solve):
    m = subset_sum(start=False)
    answer = solve(m, node_limit=1)
    assert (answer.termination_condition, answer.id) == (TerminationCondition.maxIterations, 470)
    assert "No feasible point" in answer.message
    assert m.x[0].value is None


def test_a_refusal_reaches_the_user(solve, caplog):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), bounds=(0, 1))
    m.goal = pyo.Objective(expr=sum(m.x.values()), sense=pyo.maximize)
    m.one = pyo.SOSConstraint(var=m.x, sos=1)
    with pytest.raises(ApplicationError):
        solve(m)
    assert "special ordered sets (SOS) are not supported" in caplog.text
