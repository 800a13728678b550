"""`help()` on a public name gives its parameters, its attributes and an example that works.

The reference is made of these docstrings.
"""

import argparse
import doctest
import inspect
import re

import attrs
import pytest

import bbtemplate as bb
import lipschitz_simplex as ls
from bbtemplate._options import Settings
from tests.test_docs import ROOT

PUBLIC = {f"{p.__name__}.{name}": (p, name) for p in (bb, ls) for name in p.__all__}
each_public_name = pytest.mark.parametrize(("package", "name"), PUBLIC.values(), ids=PUBLIC)


@each_public_name
def test_the_example_runs(package, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    text = inspect.cleandoc(getattr(package, name).__doc__)
    # A traceback in an example names its error as users write it, without a private module.
    text = re.sub(r"^( *)(\w+Error: )", r"\1...\2", text, flags=re.MULTILINE)
    test = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    for example in test.examples:
        if "Traceback" in example.want:
            example.exc_msg = example.want.partition("\n")[2]
    assert test.examples, "there is no example"
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert runner.run(test).failed == 0


@each_public_name
def test_each_parameter_and_attribute_is_described(package, name):
    thing = getattr(package, name)
    if inspect.isclass(thing) and attrs.has(thing):
        names = set(attrs.fields_dict(thing))
    elif inspect.isfunction(thing):
        names = set(inspect.signature(thing).parameters)
    else:
        names = set(vars(thing).get("__members__", ()))
    prose = thing.__doc__.partition(">>>")[0]
    assert {n for n in names if not n.startswith("_")} - set(re.findall(r"\w+", prose)) == set()


@each_public_name
def test_the_reference_includes_each_public_name_with_its_methods(package, name):
    page = "reference.md" if package is bb else "reference-optimiser.md"
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    entry = re.search(rf"^\.\. auto\w+:: (?:\w+\.)?{name}\(?\)?\n((?: .*\n)*)", text, re.MULTILINE)
    assert entry
    thing = getattr(package, name)
    if package is bb and inspect.isclass(thing) and thing is not bb.Status:
        own = [cls for cls in thing.__mro__ if cls.__module__.startswith("bbtemplate")]
        members = {each for cls in own for each in vars(cls) if not each.startswith("_")}
        if ":members:\n" in entry[1]:  # which stands for all that the class itself documents
            members -= {each for each, member in vars(thing).items() if member.__doc__}
        assert members - set(re.findall(r"\w+", entry[1] + thing.__doc__)) == set()


def test_the_signature_of_solve_shows_each_option_with_its_default():
    def defaults_of(thing):
        parameters = inspect.signature(thing).parameters.values()
        return {each.name: each.default for each in parameters if each.kind is each.KEYWORD_ONLY}

    assert defaults_of(bb.solve) == defaults_of(Settings)


def test_each_flag_is_listed():
    parser = argparse.ArgumentParser(add_help=False)
    bb.add_solver_options(parser)
    flags = re.compile(r"--[a-z-]+")
    prose = bb.add_solver_options.__doc__.partition(">>>")[0]
    assert set(flags.findall(prose)) == set(flags.findall(parser.format_usage()))
