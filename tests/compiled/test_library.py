"""Every entry of the library's registry, against CPython and NumPy, with edge values.

`CALLS` has the arguments for each entry: a family of samples, or else a literal. The entry is
called with combinations of the samples. Its result, and its first argument afterwards, must be
Python's. A fault may stand for them only for the reasons in `is_excused`.
"""

import itertools
import math
import operator
import random
import re
from collections import Counter, deque
from collections.abc import ItemsView, Iterator, KeysView, ValuesView
from pathlib import Path

import numpy as np
import pytest

from bbtemplate._compile import library
from tests.compiled.helpers import Apply, Runner, in_python, is_fault, plain

nan, inf = math.nan, math.inf
FAMILIES = {
    "i": [0, 1, -1, 2, 3, -7, 64],
    "I": [0, 1, -1, 12, -18, 20, 2**53 + 1, 2**63 - 1, -(2**63)],
    "f": [0.0, -0.0, 0.5, -1.0, 1.0, 2.5, -3.5, 1e-300, 1e308, inf, -inf, nan],
    "n": [0, 3, -2, 0.5, -2.5, 3.0, inf, nan],
    "b": [True, False],
    "L": [[], [2], [3, 1, 2, 1], [-7, 64, 0, 0, 3], [k * 7 % 11 for k in range(30)]],
    "U": [[], [1], [1, 1, 2, 3], [-7, 0, 64]],  # sorted
    "F": [[], [0.1] * 10, [1e100, 1.0, -1e100], [2.5, nan, 1.0], [inf, -0.0, 0.0]],
    "T": [(), (1,), (3, 1, 2, 1)],
    "X": [(1, 2), (3, 3), (0, -1)],
    "R": [range(0), range(4), range(5, -3, -2)],
    "P": [[], [(1, 2)], [(2, 0), (1, 5), (2, 7)]],
    "G": [[[]], [[1, 2], [3, 4]], [[1], [], [2, 3]]],
    "s": ["", "a", "ab", "aaa", "abcab", "A-z", "é😀", "-12", "007"],
    "W": [[], ["a"], ["ab", "", "c"]],
    "S": [set(), {1}, {0, 1, 63, 64}, {-1, -64, -65, 2}, {2**62, 3, -(2**63)}, set(range(70))],
    "Z": [frozenset(), frozenset({"a"}), frozenset({"", "ab", "é", "a"})],
    "D": [{}, {1: 2}, {3: 0, 0: 3, -7: 1}, {k * 5 % 23: k for k in range(23)}],
    "C": [Counter(), Counter([1, 1, 2]), Counter({3: 0, 1: -2, 2: 5, 0: 5})],
    "Q": [deque(), deque([1]), deque([3, 1, 2])],
    "K": [{"count": 1, "path": [2]}, {"count": 0, "path": []}],
    "Y": [["a", 1, [2.5]], ["", 0, []]],
    "d": [0.125, 2.675, 2.5, -0.005, 1.115, 1e300, 7.0, inf, 0.285, 1.005],
    "v": [np.array(x, int) for x in ([], [3], [2, -1, 0], [0, 2, 2], [1, 0, 2])],
    "x": [np.array(x) for x in ([], [-0.0], [2.5, -1.5, 0.5], [1.0, nan, inf], [0.0, 1.0, 2.0])],
    "u": [np.array(x) for x in ([], [0.0, 1.0, 1.0, 3.0], [0.0, inf, nan])],  # sorted
    "m": [np.array(x, bool) for x in ([], [1], [1, 0, 1], [0, 0, 0])],
    "M": [np.array([[1, -2, 0], [4, 4, 6]]), np.array([[7]]), np.arange(9).reshape(3, 3)],
}
CALLS = {
    # numbers
    "exp log2 log10 log1p expm1 erf sin cos tan asin acos atan sinh cosh tanh sqrt fabs": "f",
    "isfinite isinf isnan floor ceil trunc abs int float": "f | I",
    "pow fmod atan2 copysign hypot isclose divmod": "n n",
    "round": "f | I | d i | x[0] 1",
    "dist": "X X",
    "log": "f | n n",
    "gcd comb": "I i",
    "isqrt index bit_count bit_length chr": "I",
    "factorial": "i",
    "bin": "I .count('1')",
    "str format": "I | s | b",
    "ord": "s",
    "number.bit_length number.bit_count int.bit_length int.bit_count": "I",
    "bool.bit_length bool.bit_count": "b",
    "float.is_integer": "f",
    "number.is_integer int.is_integer": "f",
    "int.item bool.item float.item": "x[0]",
    # iterables
    "list tuple iter reversed enumerate len": "L | s",
    "set frozenset Counter deque pairwise any all accumulate": "L",
    "sum prod min max sorted": "L | F",
    "range slice": "i | i i i",
    "next": "iter(L) | iter(L) i",
    "zip compress product chain": "T L",
    "from_iterable": "G",
    "map filter": "abs L",
    "reduce": "operator.sub L | operator.sub L i",
    "count": "i i [:3]",
    "islice": "L i | L i i 2",
    "combinations permutations": "T i",
    "bisect_left bisect_right insort_right": "U i",
    "nsmallest nlargest": "i L",
    "heappush heapreplace heappushpop": "U i",
    "repeat": "s i",
    "heappop heapify": "L",
    "itemgetter": "1 (X) | i -1 (L)",
    "attrgetter": "'start' 'step' (R)",
    "cast": "int i",
    "copy deepcopy": "G | D | S",
    "contains": "L i | F f | R i",
    "setitem": "L i 9",
    "delitem": "L i",
    "fromkeys": "L | L i",
    "defaultdict": "int D",
    # methods
    "list.append list.remove list.pop list.index list.count": "L i",
    "list.extend": "L T",
    "list.insert": "L i 9",
    "list.clear list.copy list.reverse": "L",
    "list.sort": "L | F",
    "tuple.index tuple.count": "T i",
    "fixed.index fixed.count": "X i",
    "range.index range.count": "R i",
    "text.__len__ text.__iter__ text.upper text.lower": "s",
    "text.__reversed__": "s",
    "text.__getitem__": "s i | s slice(i,None,-2)",
    "text.__contains__ text.count text.startswith text.endswith text.split": "s s",
    "text.find text.index": "s s i",
    "text.replace": "s s 'xy' i",
    "text.join": "s W",
    "set.add set.discard set.remove": "S i",
    "set.__contains__": "S I | Z s | S n",
    "set.clear set.copy set.__len__": "S",
    "set.pop": "{i}",
    "set.__iter__": "S :sorted | Z :sorted",
    "set.union set.intersection set.difference set.symmetric_difference": "S S | Z W",
    "set.update set.intersection_update set.difference_update": "S L T",
    "set.symmetric_difference_update set.issubset set.issuperset set.isdisjoint": "S S",
    "dict.__getitem__ dict.__contains__ dict.__delitem__ dict.get dict.pop": "D i",
    "dict.__setitem__ dict.setdefault": "D i 9",
    "dict.copy dict.popitem dict.clear dict.__len__ dict.__iter__": "D",
    "dict.keys dict.values dict.items": "D",
    "dict.update": "D D | D P",
    "Counter.update Counter.subtract": "C L | C C",
    "Counter.most_common": "C i",
    "Counter.total Counter.elements": "C",
    "keyed.__getitem__ keyed.get": "K 'path' | K 'other'",
    "keyed.__setitem__": "K 'count' i | K 'added' s",
    "keyed.copy": "K",
    "mixed.__getitem__": "Y -1 | Y slice(None) | Y slice(1)",
    "mixed.__setitem__": "Y 1 n",
    "mixed.copy mixed.__len__": "Y",
    "deque.append deque.appendleft deque.__getitem__": "Q i",
    "deque.extend": "Q L",
    "deque.pop deque.popleft deque.copy deque.__len__ deque.__iter__": "Q",
    # NumPy
    "np.add np.subtract np.multiply np.divide np.power np.minimum np.maximum": "v v | x n",
    "np.logical_and np.logical_or np.hypot np.array_equal np.append": "x v",
    "np.absolute np.square np.sign np.floor np.ceil np.rint np.round": "x | v",
    "np.isfinite np.isinf np.isnan np.logical_not np.sqrt": "x",
    "np.exp np.log np.log2 np.sin np.cos np.tan np.tanh np.norm": "x",
    "np.bool np.bool_ np.float64": "n",
    "np.int8 np.int16 np.int32 np.int64 np.longlong": "I",
    "np.uint8 np.uint16 np.uint32 np.uint64 np.ulonglong": "I",
    "np.zeros np.ones np.arange": "i",
    "np.empty": "i .shape",
    "np.empty_like": "M .shape",
    "np.full": "X i | X f",
    "np.full_like": "v 2.5",
    "np.zeros_like np.ones_like np.copy np.ravel np.flatnonzero np.nonzero": "M",
    "np.array np.asarray": "F | [X,X] | L int",
    "np.fromiter": "L float",
    "np.concatenate": "(v,x)",
    "np.delete": "v i | M i 0 | M X 1",
    "np.fill_diagonal": "M i",
    "np.unravel_index": "i X",
    "np.unique np.argwhere": "v | M",
    "np.isin np.setdiff1d": "v L",
    "array.reshape": "M i | M i i",
    "np.ix_": "v m",
    "np.where": "m v f | m v i",
    "np.clip array.clip": "x i 2",
    "np.diff np.cumsum np.sort np.accumulate": "x | v",
    "np.bincount": "v",
    "np.sum np.argmin np.argmax np.mean": "x | M 0",
    "np.min np.max": "x | M 0 | M 1 keepdims=True",
    "np.amin np.amax np.prod np.any np.all np.count_nonzero": "x | m",
    "array.sum array.min array.max array.argmin array.argmax array.mean": "m",
    "array.prod array.any array.all array.cumsum array.sort array.copy array.nonzero": "v",
    "np.argsort array.argsort": "x kind='stable'",
    "np.searchsorted array.searchsorted": "u n",
    "np.dot np.matmul array.dot": "M v",
    "array.astype": "x int",
    "array.fill": "v n",
    "array.tolist array.flatten array.ravel": "M",
    "array.shape array.ndim array.size array.T": "M",
    "array.dtype": "x ==np.float64",
}
OPERATORS = {
    "-{} | +{} | ~{}": "v | m",
    "{} ** {} | {} // {} | {} % {} | {} - {}": "v i",
    "{} - {} | {} & {} | {} ^ {} | {} <= {} | {} > {} | {} == {}": "S S | Z Z",
    "{} + {} | {} - {} | {} & {} | operator.or_({}, {}) | {} < {} | {} == {}": "C C",
    "operator.or_({}, {}) | {} != {} | {}.keys() - {}": "D D",
    "{} + {} | {} < {} | {} == {}": "s s | F F",
    "{} * {}": "s i",
    "int({})": "s",
    "zip(*{}) | itertools.chain(*{}) | set().union(*{}) | set.intersection(*map(set, {}))": "G",
}
FOR_THE_TEMPLATE = {"offer", "spend", "remaining", "map of Problem", "memo"}  # in test_search.py
GROUP = 12  # calls in one program, since each program takes a while to compile


def name_of(original):
    module = getattr(original, "__module__", None) or ""
    is_numpy = module.startswith("numpy") or isinstance(original, np.ufunc)
    is_numpy |= isinstance(getattr(original, "__self__", None), np.ufunc)
    suffix = " of Problem" if module.startswith("bbtemplate") and original.__name__ == "map" else ""
    return "np." * is_numpy + original.__name__ + suffix


def registry():
    """Each entry by its name, with a template for a call of it, and the original if it has one."""
    for original in library.FUNCTIONS:
        yield name_of(original), "function({all})", original
    for kind, name in library.METHODS:
        call = "reversed({first})" if name == "__reversed__" else f"{{first}}.{name}({{rest}})"
        yield f"{kind}.{name}", call, None
    for kind, name in library.ATTRIBUTES:
        yield f"{kind}.{name}", f"{{first}}.{name}", None


def calls():
    """Expressions in which a letter stands for a family, each with the `function` that it calls."""
    signatures = {name: text for names, text in CALLS.items() for name in names.split()}
    for name, template, original in registry():
        for signature in () if name in FOR_THE_TEMPLATE else signatures[name].split(" | "):
            *arguments, last = signature.split()
            is_ending = bool(arguments) and last[0] in ".[:=(" and "," not in last
            first, *rest = arguments if is_ending else (*arguments, last)
            call = template.format(first=first, rest=", ".join(rest), all=", ".join([first, *rest]))
            if last == "[:3]":
                yield f"itertools.islice({call}, 3)", original
            else:
                yield f"sorted({call})" if last == ":sorted" else call + last * is_ending, original
    for templates, signatures in OPERATORS.items():
        for template, signature in itertools.product(
            *(x.split(" | ") for x in (templates, signatures))
        ):
            yield template.format(*signature.split()), None


def as_function(expression, original):
    """A function of the samples, and the cases for it."""
    families, names = (
        [],
        {"function": original, "itertools": itertools, "operator": operator, "np": np},
    )

    def parameter(match):
        families.append(FAMILIES[match[0]])
        return f"a{len(families)}"

    body = re.sub(rf"(?<![\w'.])[{''.join(FAMILIES)}](?![\w'])", parameter, expression)
    parameters = ", ".join(f"a{number + 1}" for number in range(len(families)))
    cases = list(itertools.product(*families))
    cases = random.Random(expression).sample(cases, min(len(cases), 150))
    exec(f"probe = lambda {parameters}: {body}", names)
    views = Iterator | KeysView | ValuesView | ItemsView
    if any(isinstance(in_python(names["probe"], case)[0], views) for case in cases):
        body = f"list({body})"
    can_change = isinstance(families[0][0], list | set | dict | deque | np.ndarray)
    own = "a1 = a1.copy()" if can_change else "pass"
    exec(f"def call({parameters}):\n {own}\n return {body}, a1", names)
    return names["call"], cases


def side_by_side(functions):
    """A problem whose task `(k, case)` runs function `k` on one of its cases."""
    names = {f"f{k}": function for k, (function, _) in enumerate(functions)}
    names |= {f"cases{k}": cases for k, (_, cases) in enumerate(functions)}
    lines = [f" if k == {k}: self.offer(0, f{k}(*cases{k}[case]))" for k in range(len(functions))]
    exec("\n".join(["def bound(self, task):", " k, case = task", *lines, " return 0"]), names)
    return type("Calls", (Apply,), {"bound": names["bound"]})(None, [], chosen=(0, 0))


def is_excused(fault, case, expected, has_warned):
    """Compiled code has no long or complex numbers, and stops at NaN and where NumPy warns."""
    limits = "ASCII", "the separator is empty", "of no rows", "plain digits", "reshapes"
    is_limit = any(words in fault.message for words in limits) or isinstance(expected[0], complex)
    return has_warned or is_limit or fault.error is OverflowError or "nan" in repr(case)


def without_last_digits(text):
    """And without the sign of zero, which in NumPy depends on the processor."""
    text = re.sub(r"-0\.0\b", "0.0", text)
    return re.sub(r"\d+\.\d{13,}", lambda match: f"{float(match[0]):.13g}", text)


ALL = list(calls())


@pytest.mark.parametrize("first", range(0, len(ALL), GROUP))
def test_the_library_does_what_the_originals_do(first):
    group = ALL[first : first + GROUP]
    functions = [as_function(*call) for call in group]
    run, wrong = Runner(side_by_side(functions)), {}
    for k, ((expression, original), (function, cases)) in enumerate(
        zip(group, functions, strict=True)
    ):
        name = name_of(original) if original else ""
        may_round = name.startswith("np.") or name in ("hypot", "dist") or ".clip" in expression
        shown = without_last_digits if may_round else str
        for number, case in enumerate(cases):
            got, (expected, has_warned) = run((k, number)), in_python(function, case)
            if is_fault(got):
                is_right = isinstance(expected, Exception) or is_excused(
                    got, case, expected, has_warned
                )
            else:
                is_right = not isinstance(expected, Exception)
                is_right = is_right and shown(repr(plain(got))) == shown(repr(plain(expected)))
            if not is_right:
                wrong.setdefault(f"{name} {expression}", f"{case}: {got} for {expected!r}")
    assert not wrong, "\n".join(f"{call}: {what}" for call, what in wrong.items())


def test_the_manual_lists_the_functions_of_numpy_that_compile():
    page = (Path(__file__).parents[2] / "docs" / "compiled.md").read_text("utf-8")
    paragraph = page.split("**NumPy's functions**")[1].split("\n\n")[0]
    listed = {operator.attrgetter(name)(np) for name in re.findall("`(.*?)`", paragraph)}
    entries = {each for name, _, each in registry() if name.startswith("np.")}
    assert listed == {each for each in entries if not isinstance(each, type)}
