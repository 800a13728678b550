"""The engineering example, against enumeration of the plates."""

import numpy as np
import pressure_vessel as vessel
import pytest


def test_no_stock_design_on_a_grid_is_below_the_bound(monkeypatch, capsys):
    radius = np.linspace(10, 200, 200_001)
    length = np.maximum(10, vessel.VOLUME / (np.pi * radius**2) - 4 / 3 * radius)
    thinnest = np.ceil(np.outer([0.0193, 0.00954], radius) / vessel.STEP)
    least = vessel.cost([*thinnest, radius, length])[length <= 200].min()

    found = vessel.design(stock=True)
    assert found.success
    assert found.x[:2].tolist() == [13, 7]
    assert least - 0.1 < found.bound <= least
    assert found.fun == pytest.approx(6059.714335, abs=1e-5)  # the published optimum

    monkeypatch.setattr("sys.argv", ["pressure_vessel.py"])
    vessel.main()
    assert "cost 6059.714" in capsys.readouterr().out.splitlines()[1]
