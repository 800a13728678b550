"""Stored classes have names that do not depend on the layout, and released names still load."""

import pickle
import re
import subprocess
import sys

import numpy as np
import pytest

import bbtemplate as bb
import lipschitz_simplex as ls
from tests.template.graphs import Paths

RELEASED = [
    "bbtemplate._tracked Tracked",
    "bbtemplate._check.findings Finding",
    "bbtemplate._cluster SimulatedCluster",
    "bbtemplate._pictures.history History",
    "bbtemplate._result Result",
    "bbtemplate._steps Event",
    "lipschitz_simplex._domain.shapes Simplex",
    "lipschitz_simplex._estimate.boxes Box",
    "lipschitz_simplex._estimate.descent Descent",
    "lipschitz_simplex._estimate.quadratic Model",
    "lipschitz_simplex._lipschitz Lipschitz",
    "lipschitz_simplex._regions Region",
]


@pytest.mark.parametrize("name", RELEASED)
def test_a_released_name_loads_in_a_fresh_process(name):
    stored = "c{}\n{}\n.".format(*name.split()).encode()
    code = f"import pickle; assert isinstance(pickle.loads({stored}), type)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_checkpoints_name_no_module_but_the_table_of_stored_classes(tmp_path):
    bb.solve(Paths(0), record_path=True, node_limit=9, checkpoint=tmp_path / "paths")
    ls.minimize(
        lambda x: np.sin(5 * x[0]) + np.cosh(x[1] - x[0] ** 2),
        [(-2, 2), (-2, 2)],
        lipschitz="estimate",
        maxfun=25,
        checkpoint=tmp_path / "estimate",
    )
    for file in tmp_path.iterdir():
        named = re.findall(rb"(?:bbtemplate|lipschitz_simplex)\.(\w+)", file.read_bytes())
        assert set(named) == {b"_stored"}


def test_a_public_class_still_pickles():
    assert pickle.loads(pickle.dumps(ls.Lipschitz(l2=2.0))) == ls.Lipschitz(l2=2.0)
