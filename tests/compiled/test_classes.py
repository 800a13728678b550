"""Whatever a user's class defines is compiled, or else refused."""

import copy
import dataclasses
import enum
import functools
import heapq
import operator
from dataclasses import dataclass, field
from typing import NamedTuple

import attrs
import pytest

import bbtemplate as bb
from tests.compiled.helpers import assert_same, compiled

CASES = [(1, 2), (2, 2), (5, -3), (0, 0)]


@dataclass
class Span:
    low: int
    high: int

    def __init__(self, low, high):
        self.low, self.high = (low, high) if low <= high else (high, low)


@dataclass(order=True)
class Ranked:
    rank: int
    notes: list = field(default_factory=list, compare=False)
    double: int = field(init=False, default=0)

    def __post_init__(self):
        self.double = 2 * self.rank


@dataclass(frozen=True, slots=True)
class Cell:
    line: int
    column: int = 4


@attrs.frozen
class Frozen:
    x: int
    y: int = attrs.field(default=3, converter=abs)


def dataclasses_of_all_sorts(a, b):
    first, second = Ranked(a), Ranked(b, [1])
    first.notes.append(b)
    moved = dataclasses.replace(Cell(a), column=b)
    return (
        Span(a, b),
        first,
        first < second,
        first == second,
        moved,
        moved != Cell(2, 2),
        Frozen(a, b),
    )


class Shape:
    sides = 0
    __slots__ = ("__dict__", "_size")

    def __init__(self, size):
        self.size = size

    @property
    def size(self):
        return self._size

    @size.setter
    def size(self, value):
        self._size = abs(value)

    @classmethod
    def unit(cls):
        return cls(1)

    @staticmethod
    def twice(x):
        return 2 * x

    def area(self):
        return self.size**2


class Square(Shape):
    def __init__(self, size, **more):
        super().__init__(size)
        if size > 1:
            self.sides = 4 + len(more)

    def area(self):
        return super().area() + 0.5


def inheritance(a, b):
    square = Square(a, colour=1)
    alias, twin = square, copy.copy(square)
    alias.size = b
    facts = isinstance(square, Shape), isinstance(a, (float, str))
    return square, twin, square.sides, square.unit().area(), square.twice(a), alias is square, facts


@functools.total_ordering
class Money:
    def __init__(self, cents):
        self.cents = cents

    def __eq__(self, other):
        return self.cents % 10 == other.cents % 10 if isinstance(other, Money) else NotImplemented

    def __lt__(self, other):
        return self.cents % 10 < other.cents % 10

    def __add__(self, other):
        return Money(self.cents + other.cents + 1)

    def __radd__(self, other):
        return Money(self.cents + other)

    def __isub__(self, other):
        self.cents -= other
        return self

    def __neg__(self):
        return Money(7 - self.cents)

    def __bool__(self):
        return self.cents > 1

    def __call__(self, factor):
        return self.cents * factor


def operators(a, b):
    x, y = Money(a), Money(b + 10)
    same = x
    same -= 1
    heap = [y, x, -x]
    heapq.heapify(heap)
    tests = x == y, x != y, x >= y, x > y, x == 3, bool(x), Money(b) in [x, y]
    return (
        tests,
        sum([x, y], 2 + x),
        heap,
        max(heap)(2),
        sorted(heap, key=operator.attrgetter("cents")),
    )


class Window(NamedTuple):
    opens: int
    closes: int

    def __contains__(self, time):
        return self.opens <= time <= self.closes

    def __len__(self):
        return abs(self.closes - self.opens)

    def __getitem__(self, place):
        return self.opens + place

    def __eq__(self, other):
        return self.opens == other.opens

    def __gt__(self, other):
        return self.closes > other.closes


class Backwards(NamedTuple):
    first: int
    second: int

    def __iter__(self):
        yield self.second
        yield self.first


def named_tuples(a, b):
    w, v = Window(a, b), Window(a, 9)
    x, y = Backwards(a, b)
    own = 0 in w, len(w), bool(w), w[5], w == v, w > v, (x, y), list(Backwards(a, b))
    opens, closes = w
    return own, w != v, w < v, opens - closes, Backwards(a, b)[0], a in Backwards(0, 1), w.count(2)


class Level(enum.IntEnum):
    LOW = 0
    HIGH = 2


class Move(enum.Enum):
    UP = (0, 1)
    DOWN = (0, -1)

    @property
    def rise(self):
        return self.value[1]


def enums(a, b):
    level, move = Level.HIGH if a > 1 else Level.LOW, Move.UP if b > 0 else Move.DOWN
    numbers = (
        level + 1,
        [7, 8, 9][level],
        level == 2,
        level < Level.HIGH,
        bool(level),
        {2: 5}.get(level),
    )
    return numbers, move.name, move.rise, move is Move.UP, [m for m in Move if m != move], Level(b)


@pytest.mark.parametrize(
    "function", [dataclasses_of_all_sorts, inheritance, operators, named_tuples, enums]
)
def test_the_methods_of_a_class_are_compiled(function):
    assert_same(function, CASES)


class Token:
    def __init__(self, number):
        self.number = number


def test_objects_of_the_problem_keep_their_identity():
    tokens = [Token(1), Token(1), Token(2)]
    first = tokens[0]

    def function(k):
        left = set(tokens) - {first}
        return tokens.index(tokens[k]), tokens[k] is first, tokens[k] in left, Token(1) in tokens

    assert_same(function, [(0,), (1,), (2,)])
    assert compiled(lambda k: tokens[k], [(1,)]) is tokens[1]


def with_member(**members):
    return type("Odd", (Token,), members)


@pytest.mark.parametrize(
    ("cls", "use", "words"),
    [
        (with_member(__getattribute__=lambda self, name: 5), "x.number", "__getattribute__"),
        (with_member(__setattr__=lambda self, name, value: None), "x", "__setattr__"),
        (with_member(__new__=lambda cls, number: 3), "x", "its own way"),
        (with_member(__getattr__=lambda self, name: 5), "x.other", "no attribute `other`"),
        (with_member(__del__=lambda self: None), "x", "__del__"),
        (with_member(__deepcopy__=lambda self, memo: self), "copy.deepcopy(x)", "__deepcopy__"),
        (with_member(__reduce__=lambda self: (int, ())), "copy.copy(x)", "__reduce__"),
        (with_member(__hash__=lambda self: 1, __eq__=lambda a, b: True), "{x}", "cannot be a key"),
        (with_member(__index__=lambda self: 0), "[1][x]", "a number is needed"),
        (with_member(__str__=lambda self: "a"), "str(x)", "cannot be made a string"),
        (with_member(half=functools.cached_property(lambda self: 1)), "x.half", "cached_property"),
        (type("Meta", (type,), {"__call__": lambda cls, n: n + 1})("Odd", (), {}), "x", None),
        (type("Odd", (list,), {"__init__": lambda self, n: None}), "x", "derives from list"),
    ],
)
def test_what_else_a_class_defines_is_refused(cls, use, words):
    function = eval(f"lambda k: (lambda x: {use})(cls(k))", {"cls": cls, "copy": copy})
    if words is None:
        assert compiled(function, [(1,)]) == function(1)
    else:
        with pytest.raises(bb.RuleError, match=words):
            compiled(function, [(1,)])
