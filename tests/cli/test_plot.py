"""The picture of a partition."""

from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import lipschitz_simplex as ls

figure = pytest.importorskip("matplotlib.figure")

BOX = [(-2, 2), (0, 1)]


def waves(x):
    return np.sin(3 * x[0]) * np.cos(4 * x[1]) + 0.1 * x[0] * x[1]


def draw(func=waves, bounds=BOX, **keywords):
    """The axes, the outlines of all regions, and those of the open regions."""
    ax = figure.Figure().add_subplot()
    assert ls.plot_partition(func, bounds, sense="max", ax=ax, **keywords) is ax
    drawn = [c for c in ax.collections if type(c).__name__ == "PolyCollection"]
    polygons = [[path.vertices[:-1] for path in c.get_paths()] for c in drawn]
    return ax, polygons[0], polygons[1] if len(polygons) > 1 else []


def area(polygon):
    x, y = polygon.T
    return abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2


def test_the_triangles_drawn_are_those_of_the_search_and_tile_the_box():
    ax, triangles, still_open = draw(lipschitz=6, atol=0.2)
    result = ls.maximize(waves, BOX, lipschitz=6, atol=0.2)
    assert len(triangles) == result.stats.nodes
    assert {len(triangle) for triangle in triangles} == {3}
    assert area(triangles[0]) + area(triangles[1]) == pytest.approx(4)
    assert not still_open
    assert ax.lines[0].get_xydata()[0] == pytest.approx(result.x)


def test_derived_bounds_draw_boxes_within_the_whole_domain():
    ax, boxes, _ = draw()
    assert len(boxes) > 1
    for box in boxes:
        assert area(box) == pytest.approx(np.ptp(box, axis=0).prod(), abs=1e-12)
    assert ax.get_xlim()[0] <= -2 < 2 <= ax.get_xlim()[1]


def test_a_search_that_is_cut_short_says_so_and_marks_what_is_open():
    ax, triangles, still_open = draw(lipschitz=6, atol=1e-6, node_limit=100)
    assert 0 < len(still_open) < len(triangles) <= 100
    assert "node limit" in ax.get_title()


def test_the_function_is_not_called_outside_its_constraints():
    def inside_only(x):
        assert np.all(x[0] + x[1] <= 1 + 1e-12)
        return waves(x)

    cut = LinearConstraint([1, 1], ub=1)
    _, triangles, _ = draw(inside_only, lipschitz=6, atol=0.5, constraints=cut, vectorized=True)
    assert max(triangle.sum(axis=1).max() for triangle in triangles) == pytest.approx(1)


def test_fixed_variables_are_left_out_and_a_third_free_one_is_refused():
    ax, _, _ = draw(lambda x: waves(x[::2]), [(-2, 2), (5, 5), (0, 1)], lipschitz=6, atol=0.5)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("x[0]", "x[2]")
    with pytest.raises(ls.DomainError, match="two variables, not 3"):
        draw(bounds=[(0, 1)] * 3)


@pytest.mark.parametrize(
    ("words", "shown"),
    [
        (["sin(3u)*v", "--var", "u,v=0:2"], "regions examined"),
        (["u*v", "--var", "u,v=0:2", "--constraint", "u = v"], "regions examined"),
        (["sin(3u)", "--var", "u=0:2", "--lipschitz", "3"], "incumbent"),
    ],
)
def test_the_command_line_saves_a_picture(cli, words, shown):
    assert cli("maximize", *words, "--plot", "picture.svg", "--json").json["success"]
    assert shown in Path("picture.svg").read_text(encoding="utf-8")
