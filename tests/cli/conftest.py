import json
import sys
from typing import NamedTuple

import pytest

from lipschitz_simplex._cli import main


def refuse_constant(word):
    raise AssertionError(f"{word} is not JSON")


def strict_json(text):
    return json.loads(text, parse_constant=refuse_constant)


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return strict_json(self.out)


@pytest.fixture
def cli(capfd, tmp_path, monkeypatch):
    """Runs the command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.path", list(sys.path))

    def run(*words):
        code = main([str(word) for word in words])
        return Outcome(code, *capfd.readouterr())

    return run
