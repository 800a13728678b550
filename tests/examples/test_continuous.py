"""The two examples of derived bounds, against local solvers from many starts and a fine grid."""

import curve_fit
import mixture
import numpy as np
import pytest
from scipy.optimize import approx_fprime, least_squares

import lipschitz_simplex as ls


def test_the_global_fit_is_the_best_of_many_local_ones(monkeypatch, capsys):
    data, bounds = curve_fit.measure(), np.array(list(curve_fit.RANGES.values()))
    starts = np.random.default_rng(0).uniform(*bounds.T, (40, 4))
    fits = [least_squares(curve_fit.residuals, x, bounds=bounds.T, args=data) for x in starts]
    minima = sorted({round(2 * fit.cost, 4) for fit in fits})
    assert len(minima) > 3

    monkeypatch.setattr("sys.argv", ["curve_fit.py"])
    curve_fit.main()
    local, best, bound = (float(line.split()[2]) for line in capsys.readouterr().out.splitlines())
    assert best == pytest.approx(minima[0], abs=1e-4)
    assert best - 2e-6 <= bound <= best < local - 1


def test_the_potentials_are_the_gradient_of_the_total_energy():
    def total(amounts):
        return amounts.sum() * mixture.gibbs_energy(amounts / amounts.sum())

    x = np.array([0.2, 0.5, 0.3])
    assert mixture.chemical_potentials(x) == pytest.approx(approx_fprime(x, total), abs=1e-6)


@pytest.mark.parametrize("feed", mixture.FEEDS)
def test_no_composition_on_a_grid_is_below_the_bound(feed):
    potentials = mixture.chemical_potentials(np.array(feed))
    grid = [np.array([a, b, 100 - a - b]) / 100 for a in range(101) for b in range(101 - a)]
    least = min(mixture.distance_above_tangent(x, potentials) for x in grid)
    found = ls.minimize(mixture.distance_above_tangent, ls.Simplex.standard(3), (potentials,))
    assert found.bound <= least
    assert found.fun == pytest.approx(least, abs=1e-3)


def test_one_feed_separates_and_one_is_stable_under_mpiexec(mpiexec):
    done = mpiexec(2, mixture.__file__, timeout=120)
    first, second = done.stdout.splitlines()
    assert "separates" in first
    assert "is stable" in second
