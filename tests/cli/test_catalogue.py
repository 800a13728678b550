"""The catalogue, a reconstruction of the paper's problems: its names, maxima and constants."""

import attrs
import numpy as np
import pytest
from scipy.optimize import approx_fprime, rosen

import lipschitz_simplex as ls
from lipschitz_simplex import catalogue
from lipschitz_simplex.catalogue._objectives import SHEKEL_CENTRES, SHEKEL_WIDTHS

ROUNDING = 5e-9  # the published maxima have eight decimals


def each(names):
    return pytest.mark.parametrize("problem", [*map(catalogue.get, names)], ids=lambda p: p.name)


def shekel_constants(problem):
    """Term i has the slope s_i(r) = 2r / (r^2 + c_i)^2 at a distance r from its centre.

    That peaks at r = sqrt(c_i / 3) < 1/2 and then falls. Let centre k be the nearest to x, and d_i
    be its distance from centre i. Either x is within 1/2 of it, and so at least d_i - 1/2 from the
    others; or it is not, and is at least d_i / 2 from them. In four variables L_1 <= 2 L_2.
    """
    peaks = int(problem.name.split("-")[1])
    centres, widths = SHEKEL_CENTRES[:peaks], SHEKEL_WIDTHS[:peaks]

    def slopes(r):
        return 2 * r / (r**2 + widths) ** 2

    l2 = 0
    for centre in centres:
        d = np.linalg.norm(centres - centre, axis=1)
        assert np.sort(d)[1] >= 1
        near = slopes(np.where(d == 0, np.sqrt(widths / 3), d - 0.5))
        far = slopes(np.where(d == 0, 0.5, d / 2))
        l2 = max(l2, near.sum(), far.sum())
    return 2 * l2, l2, l2


def levy_b_constants(problem):
    """Differentiate term by term, with |x_i - 1| <= r and every sine at most 1."""
    r = 1 - problem.bounds[0][0]
    partials = np.full(problem.dimension, 4 * r + 3 * np.pi * r**2)
    partials[0] = 4 * r + 3 * np.pi
    partials[-1] += 2 * np.pi * r**2
    return tuple(np.linalg.norm(partials, order) for order in (1, 2, np.inf))


# For these families the analysis above is tighter than subdivision in L_2, and far quicker.
ANALYSED = {f"shekel-{m}": shekel_constants for m in (5, 7, 10)}
ANALYSED |= {f"levy-b-{n}": levy_b_constants for n in (4, 5, 6)}


@each(name for name in catalogue.PROBLEMS if name not in ANALYSED)
def test_interval_arithmetic_proves_the_constants(problem):
    proved = ls.lipschitz_constants(problem.func, problem.bounds, rtol=1e-3)
    assert np.all(np.array(attrs.astuple(proved)) <= attrs.astuple(problem.lipschitz))


@each(ANALYSED)
def test_analysis_proves_the_other_constants(problem):
    proved = np.array(ANALYSED[problem.name](problem)) * (1 + 1e-9)
    assert np.all(proved <= attrs.astuple(problem.lipschitz))


@each(["shekel-5", "levy-b-4"])
def test_interval_arithmetic_agrees_with_the_analysis(problem):
    """Both are upper bounds, and the one by subdivision is within its rtol of the true constant."""
    proved = ls.lipschitz_constants(problem.func, problem.bounds, rtol=1e-2)
    assert proved.linf / 1.01 <= problem.lipschitz.linf <= 1.1 * proved.linf


@each(catalogue.PROBLEMS)
def test_no_sampled_gradient_is_steeper_than_the_constants(problem):
    lower, upper = np.transpose(problem.bounds)
    points = np.random.default_rng(0).uniform(lower, upper, (200, problem.dimension))
    gradients = [approx_fprime(point, problem.func) for point in points]
    for order, constant in zip((1, 2, np.inf), attrs.astuple(problem.lipschitz), strict=True):
        assert np.linalg.norm(gradients, order, axis=1).max() <= constant


@each(catalogue.PROBLEMS)
def test_the_simplicial_method_brackets_the_maximum(problem):
    atol = 3 * problem.atol  # the default takes seconds
    result = ls.maximize(problem.func, problem.bounds, lipschitz=problem.lipschitz, atol=atol)
    assert result.success
    assert result.fun - ROUNDING <= problem.maximum <= result.bound + ROUNDING
    assert result.fun == pytest.approx(problem.func.py_func(result.x))


@each(catalogue.PROBLEMS)
def test_derived_bounds_pin_the_maximum_down(problem):
    result = ls.maximize(problem.func, problem.bounds, atol=1e-6)
    assert result.success
    assert result.fun - ROUNDING <= problem.maximum <= result.bound + ROUNDING


def test_rosenbrock_is_scipys_negated():
    x = np.array([0.3, -1.2, 2.0, 0.7, -4.0])
    assert catalogue.get("rosenbrock-5").func(x) == pytest.approx(-rosen(x))


def test_there_are_21_problems_under_forgiving_names():
    assert len(catalogue.PROBLEMS) == 21
    spellings = {"Rosenbrock_5": "rosenbrock-5", "shekel10": "shekel-10", "powell": "powell-4"}
    assert {typed: catalogue.get(typed).name for typed in spellings} == spellings


@pytest.mark.parametrize(
    ("typed", "suggested"), [("levy", "levy-a-4"), ("hartman-3", "hartmann-3"), ("", "valley-3")]
)
def test_an_unknown_name_gets_suggestions(typed, suggested):
    with pytest.raises(LookupError, match=suggested):
        catalogue.get(typed)
