"""The reader of .nl files: against Pyomo's and Python's own values, and on damaged files."""

import codecs
import math
import random
import struct
import tracemalloc
import warnings

import numpy as np
import pyomo.environ as pyo
import pytest

from lipschitz_simplex._ampl import operators
from lipschitz_simplex._ampl.model import read_model
from lipschitz_simplex._ampl.scanner import ModelFileError
from lipschitz_simplex._expression.enclosures.expression import Expression
from tests.cli.conftest import strict_json


def nl(body, n=2, m=0, objectives=1, terms="0 0", nonlinear=None, integers="0 0 0 0 0", defined=0):
    """A file, from its segments with | for each line end."""
    header = [
        f"g3 1 1 0|{n} {m} {objectives} 0 0|{m} {objectives}|0 0",
        nonlinear or f"{n} {n} {n}",
    ]
    header += [f"0 0 0 1|{integers}|{terms}|0 0|{defined} 0 0 0 0", body, ""]
    return "|".join(header).replace("|", "\n").encode()


def objective(expression, bounds="0 -3 3|0 -3 3", **sizes):
    return nl(f"O0 0|{expression}|b|{bounds}", **sizes)


# Maximise 2 x + log(d) - n, where d = x^2 + 3 n, with 1 <= x n + x <= 6.5 and x + n = 4.25.
EVERY_SEGMENT = nl(
    "S0 1 priority|1 7|S4 1 scaling|0 0.5|V2 1 0|1 3.0|o5|v0|s2|C0|o2|v0|v1|C1|n0.0|"
    "O0 1|o54|3|o43|v2|l1|n-1.0|d1|0 1.0|x2|0 2.0|1 2.0|r|0 1.0 6.5|4 4.25|b|0 0.5 9.0|0 1.0 4.0|"
    "k1|2|J0 2|0 1.0|1 0.0|J1 2|0 1.0|1 1.0|G0 2|0 2.0|1 -1.0",
    m=2,
    terms="4 2",
    integers="0 0 1 0 0",
    defined=1,
)
ITS_OPTIMUM = 2 * 3.25 + math.log(3.25**2 + 3) - 1


def in_binary(text, order="<"):
    """In the text, each real has a point, and each entry of `r` and `b` follows that letter."""
    *header, body = text.decode().split("\n", 10)
    header[0], header[5] = "b" + header[0][1:], f"0 0 {' <>'.index(order)} 1"
    content, segment = "\n".join([*header, ""]).encode(), ""
    for line in body.splitlines():
        segment = line[0] if line[0].isalpha() else segment
        letter = line[0] if line[0].isalpha() or segment in "rb" else ""
        content += letter.encode()
        for word in line[len(letter) :].split():
            if word.isalpha():
                content += struct.pack(f"{order}i", len(word)) + word.encode()
            elif "." in word:
                content += struct.pack(f"{order}d", float(word))
            else:
                content += struct.pack(order + ("h" if letter == "s" else "i"), int(word))
    return content


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "model.nl").write_bytes(content)
        return read_model(tmp_path / "model.nl")

    return read


@pytest.fixture
def solve(cli, tmp_path):
    def solve(content, *flags):
        (tmp_path / "model.nl").write_bytes(content)
        return cli("solve", "model.nl", *flags)

    return solve


FORMS = {
    "text": EVERY_SEGMENT,
    "little-endian": in_binary(EVERY_SEGMENT),
    "big-endian": in_binary(EVERY_SEGMENT, ">"),
    "CRLF": EVERY_SEGMENT.replace(b"\n", b"\r\n"),
    "comments": EVERY_SEGMENT.replace(b"\n", b"\t# \xe9 1\n") + b"\n",
    "UTF-8 mark": codecs.BOM_UTF8 + EVERY_SEGMENT,
    "UTF-16": EVERY_SEGMENT.decode().encode("utf-16"),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_of_a_file_holds_the_same_model(read, form):
    model = read(FORMS[form])
    keywords, x = model.keywords, np.array([1.5, 2.0])
    (constraints,) = keywords["constraints"]
    assert (model.sense, model.names) == ("max", ["v0", "v1"])
    assert keywords["func"](x) == pytest.approx([3 + math.log(8.25) - 2])
    assert constraints.fun(x).tolist() == [4.5, 3.5]
    assert (constraints.lb.tolist(), constraints.ub.tolist()) == ([1, 4.25], [6.5, 4.25])
    assert keywords["bounds"] == [(0.5, 9), (1, 4)]
    assert keywords["integrality"] == [False, True]
    assert keywords["x0"].tolist() == [2, 2]


def choose(condition):
    return f"o35|{condition}|n1|n-1"


FROM_37 = "tanh tan sqrt sinh sin log10 log exp cosh cos atanh atan2 atan asinh asin acosh acos"
OPERATORS = {
    "o0|v0|v1": lambda a, b: a + b,
    "o1|v0|v1": lambda a, b: a - b,
    "o2|v0|v1": lambda a, b: a * b,
    "o3|v0|v1": lambda a, b: a / b,
    "o4|v0|v1": math.fmod,
    "o5|o15|v0|v1": lambda a, b: math.pow(abs(a), b),
    "o5|v0|o16|o0|n1|n2": lambda a, b: a**-3,
    "o6|v0|v1": lambda a, b: max(a - b, 0),
    "o11|3|v0|v1|n1": lambda a, b: min(a, b, 1),
    "o12|3|v0|v1|n1": lambda a, b: max(a, b, 1),
    "o13|v0": lambda a, b: math.floor(a),
    "o14|v0": lambda a, b: math.ceil(a),
    "o13|o3|o2|n49|v0|n49": lambda a, b: math.floor(49 * a / 49),
    choose("o20|o22|v0|v1|o29|v0|n1"): lambda a, b: 1 if a < b or a > 1 else -1,
    choose("o21|o23|v0|v1|o28|v0|n1"): lambda a, b: 1 if 1 <= a <= b else -1,
    choose("o34|o24|v0|v1"): lambda a, b: 1 if a != b else -1,
    choose("o70|3|o30|v0|v1|n1|o22|v0|n2"): lambda a, b: 1 if b != a < 2 else -1,
    choose("o71|3|o24|v0|v1|n0|o22|v0|n0"): lambda a, b: 1 if a == b or a < 0 else -1,
    choose("o22|o43|v0|n0"): lambda a, b: 1 if math.log(a) < 0 else -1,
    "o49|o3|v0|o3|n1|v1": lambda a, b: math.atan(a / (1 / b)),
    "o49|o3|n1|v0": lambda a, b: math.atan(1 / a),
    "o35|o29|v0|n0|o43|v0|o3|n1|o1|v0|n1": lambda a, b: math.log(a) if a > 0 else 1 / (a - 1),
    "o48|v0|v1": math.atan2,
    "o54|3|v0|v1|v0": lambda a, b: a + b + a,
    "o55|v0|v1": lambda a, b: math.trunc(a / b),
    "o58|v0|n0": lambda a, b: math.trunc(a),
    "o64|3|n-1|n-2|n0.5|n1|n3|v0": lambda a, b: np.interp(a, [-3, -2, 1, 3], [0, -1, 0.5, 6.5]),
    **{
        f"o{code}|v0": lambda a, b, name=name: getattr(math, name)(a)
        for code, name in enumerate(FROM_37.split(), start=37)
        if name != "atan2"
    },
}


def test_every_operator_is_tried_below():
    tried = {word for expression in OPERATORS for word in expression.split("|")}
    assert {f"o{code}" for code in operators.OPERATORS} <= tried


@pytest.mark.parametrize("integers", [0, 2])
@pytest.mark.parametrize("expression", OPERATORS)
def test_an_operator_has_pythons_value_and_is_enclosed(read, expression, integers):
    function = read(objective(expression, integers=f"0 0 {integers} 0 0")).keywords["func"]
    enclosed = Expression.of(function.graph, function.nodes[0], "min")
    numbers = [-3.0, -2.0, 0.0, 1.0, 2.0, 3.0] + [-2.5, -0.3, 0.7] * (not integers)
    for x in np.array([(a, b) for a in numbers for b in numbers]):
        try:
            expected = OPERATORS[expression](*x.tolist())
        except (ValueError, ZeroDivisionError):
            assert not np.isfinite(function(x))
            continue
        assert function(x) == pytest.approx([expected], abs=1e-14)
        enclosure = enclosed.enclose(x, x)[0][-1]
        assert enclosure.real - 1e-14 <= expected <= enclosure.imag + 1e-14


def random_model(rng):
    """Its variables appear linearly or not, in the objective or the constraints, in every mix."""
    model = pyo.ConcreteModel()
    kinds = [rng.choice([pyo.Reals, pyo.Integers, pyo.Binary]) for _ in range(14)]
    model.x = pyo.Var(range(14), domain=lambda _, i: kinds[i], bounds=lambda _, i: (-i, i + 1))

    def function():
        x = rng.sample(list(model.x.values()), 7)
        curve = rng.choice([pyo.sin, pyo.atan, abs, lambda a: a**3, lambda a: 2**a])
        curved = curve(x[0] - x[1] / 3) * x[2] if rng.random() < 0.7 else 0
        return curved + sum(rng.uniform(-2, 2) * each for each in x[3:]) + rng.random()

    model.inner = pyo.Expression(expr=function())
    model.outer = pyo.Expression(expr=pyo.cos(model.inner) + function())
    model.cost = pyo.Objective(expr=function() + rng.choice([0, model.inner**2]))
    model.range = pyo.Constraint(expr=(-1, function() + rng.choice([0, model.outer]), 2))
    model.at_most = pyo.Constraint(expr=function() <= 3)
    model.equal = pyo.Constraint(expr=function() + rng.choice([0, pyo.exp(model.outer / 9)]) == 1)
    return model


@pytest.mark.parametrize("seed", range(25))
def test_what_pyomo_writes_is_read_as_pyomo_means_it(tmp_path, seed):
    rng = random.Random(seed)
    written = random_model(rng)
    written.write(str(tmp_path / "m.nl"), io_options={"symbolic_solver_labels": True})
    model = read_model(tmp_path / "m.nl")
    variables = list(map(written.find_component, model.names))
    assert model.keywords["bounds"] == [variable.bounds for variable in variables]
    assert model.keywords["integrality"] == [variable.is_integer() for variable in variables]
    for variable in variables:
        variable.value = rng.randint(0, 1) if variable.is_integer() else rng.random()
    x = np.array([variable.value for variable in variables], dtype=float)
    assert model.keywords["func"](x) == pytest.approx([written.cost()])
    (read,) = model.keywords["constraints"]
    names = (tmp_path / "m.row").read_text().split()[:3]
    slacks = [(c.lslack(), c.uslack()) for c in map(written.find_component, names)]
    assert np.c_[read.fun(x) - read.lb, read.ub - read.fun(x)] == pytest.approx(np.array(slacks))


@pytest.mark.parametrize("form", ["text", "little-endian"])
def test_a_file_that_is_cut_anywhere_is_refused(read, form):
    content = FORMS[form]
    last_number = len(b"-1.0") if form == "text" else 0
    for length in range(len(content) - last_number):
        with pytest.raises(ModelFileError, match="truncated" if length > 20 else None):
            read(content[:length])
    for length in range(len(content) - last_number + 1, len(content)):
        with pytest.warns(UserWarning, match="no line end"):  # as an editor may leave it
            read(content[:length])


@pytest.mark.parametrize("form", ["text", "little-endian"])
def test_a_damaged_file_is_read_or_refused_and_never_crashes(read, form):
    rng, refused = random.Random(0), 0
    for _ in range(400):
        content, start = bytearray(FORMS[form]), rng.randrange(len(FORMS[form]))
        content[start : start + rng.randrange(3)] = rng.choice(
            [rng.randbytes(1), b"", b"-", b"9", b"\n", b"0", b"99999999", b"1e999", b"nan"]
        )
        try:
            with warnings.catch_warnings(action="ignore"):
                read(bytes(content))
        except ModelFileError:
            refused += 1
    assert refused > 150


HUGE = 2_000_000_000


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (b"", "no .nl file"),
        (b"var x;\n", "no .nl file"),
        (objective("v0", n=HUGE), "claims 2,000,000,000 variables"),
        (objective("v0", m=HUGE), "claims 2,000,000,000 constraints"),
        (objective("v0", defined=HUGE), "claims 2,000,000,000 defined"),
        (objective("v0", n=10**40), "sensible size"),
        (objective("v0", n=-1), "out of range"),
        (objective("v0", n=100_000) + b"\n" * 100_000, "truncated"),
        (objective("v0", integers=f"0 {HUGE} 0 0 0"), "contradict"),
        (objective("v0", nonlinear=f"{HUGE} 0 0"), "contradict"),
        (objective(f"o54|{HUGE}|v0"), "line 15: expected an operator"),
        (objective("v0") + f"x{HUGE}\n".encode(), "truncated"),
        (objective("v0") + b"#" * 3_000_000, "too long"),
        (objective("v2"), "out of range for a variable"),
        (objective("v2", defined=1), "used before it is defined"),
        (nl("V2 0 0|o16|v2", defined=1), "used before it is defined"),
        (objective("n1,5"), "found '1,5'"),
        (objective("nnan"), "NaN"),
        (objective("n1 2"), "did not expect '2'"),
        (objective("v0") + b"b\n3\n3\n", "line 16: the segment b is repeated"),
        (objective("o59|1|n1"), "the operator count is not supported"),
        (objective("o57|v0|n0"), "the operator round is not supported"),
        (objective("o99|v0"), "the operator o99 is not supported"),
        (objective("o58|v0|n2"), "trunc is supported only"),
        (objective("o64|2|v1|n0|n1|v0"), "must be numbers"),
        (nl("F0 1 -1 gsl_sf_bessel_J0"), "imported function gsl_sf_bessel_J0"),
        (nl("S0 2 sosno|0 1|1 1"), "special ordered sets"),
        (objective("v0").replace(b"2 0 1 0 0", b"2 0 1 0 0 1"), "logical constraints"),
        (nl("O0 0|n1", n=0), "no variables"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_refusal_names_its_reason_and_takes_little_memory(read, content, reason):
    tracemalloc.start()
    try:
        with pytest.raises(ModelFileError, match=f"model.nl: .*{reason}"):
            read(content)
        assert tracemalloc.get_traced_memory()[1] < 4_000_000
    finally:
        tracemalloc.stop()


def test_deep_expressions_need_no_recursion(read):
    chain = read(objective("o0|n1|o16|" * 10_000 + "v0")).keywords["func"]
    assert chain(np.array([0.5, 0])).tolist() == [0.5]
    steps = "".join(f"o35|o22|v0|n{k}|n{k}|" for k in range(1100))
    choices = read(objective(steps + "o43|v1", bounds="0 0 2000|0 0 3")).keywords["func"]
    assert choices(np.array([700.5, 0])).tolist() == [701]
    assert choices(np.array([1500, 1])).tolist() == [0]


def test_the_command_shows_the_names_of_a_col_file(solve, tmp_path):
    (tmp_path / "model.col").write_text("flow['a b']\nunits\n")
    outcome = solve(FORMS["little-endian"])
    assert (outcome.code, outcome.err) == (0, "")
    assert "flow['a b'] = 3.25, units = 1\n" in outcome.out
    assert not (tmp_path / "model.sol").exists()

    (tmp_path / "model.col").write_text("of\nanother\nmodel\n")
    outcome = solve(EVERY_SEGMENT, "--json", "--atol", 1e-9)
    assert outcome.json["variables"] == ["v0", "v1"]
    assert outcome.json["fun"] == pytest.approx(ITS_OPTIMUM)
    assert 0 <= outcome.json["gap"] <= 1e-9
    assert "model.col is not used" in outcome.err


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (objective("v1"), -3),
        (objective("n7"), 7),
        (nl("C0|o2|v0|v1|r|2 8|b|0 -3 3|0 -3 3", m=1, objectives=0), 0),
        (nl("C0|n1|O0 0|v0|r|1 2|b|0 -3 3|0 -3 3", m=1), -3),
        (nl("C0|n3|O0 0|v0|r|1 2|b|0 -3 3|0 -3 3", m=1), "infeasible"),
        (nl("C0|v0|O0 0|v0|r|0 2 1|b|0 -3 3|0 -3 3", m=1), "infeasible"),
        (objective("v0", bounds="0 1 0|3"), "infeasible"),
        (objective("v0", bounds="0 0.2 0.8|0 0 1", integers="0 0 2 0 0"), "infeasible"),
        (objective("o5|v0|v1", bounds="0 -2 1|4 3"), -8),
        (objective("o1|v0|o43|v0"), 1),
        (objective("o2|v0|o43|o2|n2|v0", bounds="0 0 1|4 0"), -0.5 / math.e),
        (objective("o2|v0|o1|o2|n2|o43|o3|v0|v1|n2", bounds="0 0 3|0 1 2"), -4),
        (objective("o39|o1|v0|n5"), "infeasible"),
        (objective("o4|o0|v0|n9|n3", integers="0 0 2 0 0"), 0),
        (objective("o35|o24|o0|v0|n1|n3|n-5|v0", integers="0 0 2 0 0"), -5),
        (objective("o0|o41|" * 600 + "v0" + "|n0" * 600, bounds="0 0 3|4 0"), 0),
    ],
    ids=range(16),
)
def test_models_at_the_edge_of_the_format(solve, content, expected):
    result = solve(content, "--json").json
    assert result["fun" if result["success"] else "status"] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    ("sides", "target", "expected"),
    [(3, (5, 2), 5), (3, (-1, 2), 1), (3, (2, 2), 1), (1, (5, 0), 5), (2, (-1, 2), 2)],
)
def test_complementarity_holds_at_the_bounds_that_it_names(solve, sides, target, expected):
    """v0 is in [0, 3], and v1 - 1 may be positive only at 0, and negative only at 3."""
    distance = "o0|o5|o1|v0|n{}|n2|o5|o1|v1|n{}|n2".format(*target)
    result = solve(
        nl(f"C0|o1|v1|n1|O0 0|{distance}|r|5 {sides} 1|b|0 0 3|0 -9 9", m=1), "--json"
    ).json
    assert result["success"]
    assert result["fun"] == pytest.approx(expected, abs=1e-4)


def test_the_first_of_several_objectives_is_used(solve):
    outcome = solve(nl("O1 1|v1|O0 0|v0|b|0 -3 3|0 -3 3", objectives=2), "--json")
    assert (outcome.json["sense"], outcome.json["fun"]) == ("min", -3)
    assert "only the first of 2 objectives" in outcome.err


def test_bad_input_is_refused_with_exit_code_2(cli, solve):
    for outcome, reason in [
        (cli("solve", "missing.nl"), "cannot read missing.nl"),
        (cli("missing", "-AMPL"), "cannot read missing.nl"),
        (solve(EVERY_SEGMENT[:-30]), "truncated"),
        (solve(EVERY_SEGMENT, "--integer", "v0"), "cannot change a .nl file"),
        (cli("model", "-AMPL", "max_iter=9"), "there is no option max_iter"),
        (cli("model", "-AMPL", "time_limit=soon"), "'soon' is not a number"),
        (cli("model", "-AMPL", "time_limit"), "has no value"),
        (cli("model", "-AMPL", "progress=2"), "is 1 or 0"),
        (cli("-AMPL"), "needs the name"),
    ]:
        assert (outcome.code, outcome.out) == (2, "")
        assert reason in outcome.err


def test_the_call_that_ampl_makes(cli, tmp_path, monkeypatch):
    (tmp_path / "at1.nl").write_bytes(EVERY_SEGMENT.replace(b"g3 1 1 0", b"g4 0 3 0 7 1e-05"))
    monkeypatch.setenv("lipschitz_simplex_options", 'ctol = 1e-8 checkpoint "a b" atol=-1')
    assert cli("at1", "-AMPL", "atol=1e-7").code == 0
    message, numbers = (tmp_path / "at1.sol").read_text().split("\n\nOptions\n")
    assert message.startswith("status optimal\n")
    lines = numbers.splitlines()
    assert lines[:10] == ["6", "0", "3", "0", "7", "2", "0", "2", "2", "1e-05"]
    assert list(map(float, lines[10:12])) == pytest.approx([3.25, 1])
    assert lines[12] == "objno 0 0"
    assert (tmp_path / "a b").exists()


# Minimise sin(9 x) sin(x y + y) + x y / 20, with x y >= 1.
WAVES = nl(
    "C0|o2|v0|v1|O0 0|o0|o2|o41|o2|n9|v0|o41|o0|o2|v0|v1|v1|o3|o2|v0|v1|n20|r|2 1|b|0 -3 3|0 -3 3",
    m=1,
)


def test_a_model_is_stopped_under_mpiexec_and_resumed_alone(mpiexec, solve, tmp_path):
    (tmp_path / "model.nl").write_bytes(WAVES)
    flags = "--json", "--checkpoint", tmp_path / "saved"
    command = "-m", "lipschitz_simplex", "solve", tmp_path / "model.nl", *flags
    stopped = strict_json(mpiexec(2, *command, "--node-limit", 1, timeout=200).stdout)
    assert (stopped["status"], stopped["ranks"]) == ("node_limit", 2)
    resumed = solve(WAVES, *flags).json
    assert resumed["resumed"]
    assert resumed["success"]
    x, y = np.meshgrid(*[np.linspace(-3, 3, 1201)] * 2)
    best = (np.sin(9 * x) * np.sin(x * y + y) + x * y / 20)[x * y >= 1].min()
    assert best - 1e-2 < resumed["bound"] <= best


def test_the_published_files_are_read_unless_they_repeat_a_segment(shared):
    refused = {}
    for path in (shared / "instances" / "nl").glob("*.nl"):
        try:
            with warnings.catch_warnings(action="ignore"):
                assert len(read_model(path).names) == int(
                    path.read_text().split("\n")[1].split()[0]
                )
        except ModelFileError as error:
            refused[path.stem] = "the segment b is repeated" in str(error)
    assert refused == {"hs100lnp": True, "prodpl0": True}
