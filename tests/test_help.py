"""`help()` on a public name gives its parameters, its attributes and an example that works."""

import doctest
import inspect
import re

import attrs
import pytest

import bbtemplate as bb
import lipschitz_simplex as ls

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
