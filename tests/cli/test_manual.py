"""The manual's command lines are run, and it names every flag."""

import re
import shlex

import pytest

from lipschitz_simplex._cli.arguments import parse_arguments
from tests.test_docs import FENCE, PAGES

MANUAL = "\n".join(page.read_text(encoding="utf-8") for page in PAGES)
SHELL = "\n".join(fence[3] for fence in FENCE.finditer(MANUAL) if fence[2] == "sh")
COMMANDS = sorted(set(re.findall(r"lipschitz-simplex (.*?) *(?:&&|$)", SHELL, re.MULTILINE)))


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_of_the_manual_succeeds(cli, command):
    words = shlex.split(command, comments=True)
    if words[0] == "study":  # which takes minutes, and has tests of its own
        assert parse_arguments(words).command == "study"
    else:
        outcome = cli(*words)
        assert outcome.code == 0, outcome.err


@pytest.mark.parametrize("command", ["minimize", "solve", "constants", "study"])
def test_the_manual_names_every_flag(command, capsys):
    with pytest.raises(SystemExit):
        parse_arguments([command, "--help"])
    flags = re.compile(r"--[a-z][a-z0-9-]*[a-z0-9]")
    usage = capsys.readouterr().out.partition("\n\n")[0]
    assert set(flags.findall(usage)) - set(flags.findall(MANUAL)) == set()
