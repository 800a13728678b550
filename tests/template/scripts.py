"""Users' scripts, as text, each of which keeps its three numbers in another kind of place."""

import sys
import types

HEAD = """
import argparse, array, collections, csv, dataclasses, enum, fractions, functools, io, logging
import os, random, re, sqlite3, tempfile, threading, time, types, typing, weakref
import attrs, numpy as np, bbtemplate as bb

class Base(bb.Problem):
    sense = "max"
    def roots(self): return [0, 1, 2]
    def branch(self, i): return []
    def bound(self, i): return 1000
    def candidate(self, i): return self.worth(i), i
"""


def reading(expression, setup=""):
    return f"{setup}\nclass P(Base):\n    def worth(self, i): return {expression}"


def holding(attribute, expression, setup=""):
    return reading(expression, setup) + f"\n    def __init__(self): self.it = {attribute}"


PLACES = {
    "helper": reading("f(i)", "L = DATA\ndef g(i): return L[i]\ndef f(i): return g(i)"),
    "recursive helper": reading("f(i, 2)", "def f(i, n): return f(i, n - 1) if n else DATA[i]"),
    "cached helper": reading("f(i)", "L = DATA\n@functools.cache\ndef f(i): return L[i]"),
    "dispatch": reading(
        "f(i)",
        "f = functools.singledispatch(lambda i: 0)\nf.register(int, lambda i: DATA[i])",
    ),
    "decorator": reading(
        "f(i)",
        "def times(w):\n    return lambda g: functools.wraps(g)(lambda i: w[i] * g(i))\n"
        "@times(DATA)\ndef f(i): return 1",
    ),
    "closure": reading("f(i)", "f = (lambda w: lambda i: w[i])(DATA)"),
    "closures in a list": reading("F[i]()", "F = [(lambda w: lambda: w)(w) for w in DATA * 20]"),
    "default": reading("f(i)", "def f(i, *, w=DATA): return w[i]"),
    "function attribute": reading("f.w[i]", "def f(): pass\nf.w = DATA"),
    "partial": reading("f(i)", "f = functools.partial(list.__getitem__, DATA)"),
    "method of a list": reading("f(i)", "f = DATA.__getitem__"),
    "vectorize": reading("int(f(i))", "L = DATA\nf = np.vectorize(lambda i: L[i])"),
    "static method": "L = DATA\nclass P(Base):\n    worth = staticmethod(lambda i: L[i])",
    "class method": "L = DATA\nclass P(Base):\n    worth = classmethod(lambda cls, i: L[i])",
    "property": reading("self.w[i]", "L = DATA") + "\n    w = property(lambda self: L)",
    "cached property": reading("self.w[i]", "L = DATA")
    + "\n    w = functools.cached_property(lambda self: L)",
    "per task": "L = DATA\nclass P(Base):\n    worth = bb.per_task(lambda self, i: L[i])",
    "per process": reading("self.w[i]", "L = DATA") + "\n    w = bb.per_process(lambda self: L)",
    "computed name": reading("getattr(self, 'w' + str(1))(i)", "L = DATA")
    + "\n    w1 = staticmethod(lambda i: L[i])",
    "class attribute": reading("self.w.w[i]") + "\n    w = types.SimpleNamespace(w=DATA)",
    "other class": reading("Table.w[i]", "class Table: w = DATA"),
    "constructor": reading("T().w[i]", "L = DATA\nclass T:\n    def __init__(s): s.w = L"),
    "special method": reading("t[i]", "class T:\n    __getitem__ = lambda s, i: DATA[i]\nt = T()"),
    "enum": reading("list(E)[i].value", "E = enum.Enum('E', dict(zip('abc', DATA)))"),
    "module": reading("m.w[i]", "m = types.ModuleType('mine')\nm.w = DATA"),
    "namespace": reading("A.w[i]", "A = argparse.Namespace(w=DATA)"),
    "getter": reading(
        "get(A)[i]",
        "import operator\nget = operator.attrgetter('w')\nA = argparse.Namespace(w=DATA)",
    ),
    "dataclass": reading("d.w[i]", "@dataclasses.dataclass\nclass D: w: list\nd = D(DATA)"),
    "attrs": reading("d.w[i]", "@attrs.frozen\nclass D: w: list\nd = D(DATA)"),
    "named tuple": reading("d[i]", "d = collections.namedtuple('D', 'a b c')(*DATA)"),
    "defaultdict": reading("d[i]", "d = collections.defaultdict(int, enumerate(DATA))"),
    "mapping proxy": reading("d[i]", "d = types.MappingProxyType(dict(enumerate(DATA)))"),
    "set of pairs": reading("dict(s)[str(i)]", "s = {(str(i), w) for i, w in enumerate(DATA)}"),
    "fractions": reading("d[i]", "d = collections.deque(map(fractions.Fraction, DATA))"),
    "pattern": reading("int(r.pattern.split()[i])", "r = re.compile(' '.join(map(str, DATA)))"),
    "view": reading("list(v)[i]", "v = dict(enumerate(DATA)).values()"),
    "array module": reading("d[i]", "d = array.array('i', DATA)"),
    "memoryview": reading("d[i]", "d = memoryview(bytes(DATA))"),
    "masked array": reading("d[i]", "d = np.ma.array(DATA)"),
    "records": reading(
        "d['w'][i]", "d = np.array([(w, 'x') for w in DATA], [('w', int), ('s', 'O')])"
    ),
    "long doubles": reading("float(d[i])", "d = np.array(DATA, np.longdouble)"),
    "weak reference": reading("r()[i]", "L = collections.UserList(DATA)\nr = weakref.ref(L)"),
    "open file": holding(
        "tempfile.TemporaryFile(buffering=0); self.it.write(bytes(DATA))",
        "os.pread(self.it.fileno(), 1, i)[0]",
    ),
    "beside a lock": holding("types.SimpleNamespace(l=threading.Lock(), w=DATA)", "self.it.w[i]"),
    "refuses pickling": holding(
        "[T()]",
        "self.it[0].w[i]",
        "class T:\n    def __init__(s): s.w = DATA\n    def __reduce__(s): raise TypeError",
    ),
    "left out of pickles": holding(
        "[T()]",
        "self.it[0].w[i]",
        "class T:\n    def __init__(s): s.w = DATA\n    def __getstate__(s): return {}",
    ),
    "list with attributes": holding("T(); self.it.w = DATA", "self.it.w[i]", "class T(list): pass"),
    "long chain": reading(
        "last(chain)[i]",
        "chain = DATA\nfor _ in range(3000): chain = (0, chain)\n"
        "def last(c):\n    while len(c) == 2: c = c[1]\n    return c",
    ),
    "cycle of sets": reading(
        "max(v.w for v in first.next if v.i == i)",
        "class V:\n    def __init__(s, i, w): s.i, s.w, s.next = i, w, set()\n"
        "vs = [V(*p) for p in enumerate(DATA)]\nfor v in vs: v.next.update(vs)\nfirst = vs[0]",
    ),
    "rule on the instance": reading("0")
    + "\n    def __init__(self): self.candidate = lambda i: (DATA[i], i)",
}
LIBRARY_PLACES = {
    "networkx": reading(
        "G.nodes[i]['w']",
        "import networkx\nG = networkx.path_graph(3)\n"
        "networkx.set_node_attributes(G, dict(enumerate(DATA)), 'w')",
    ),
    "pandas": reading("F.w[i]", "import pandas\nF = pandas.DataFrame({'w': DATA, 's': [*'abc']})"),
    "scipy": reading("S[0, i]", "import scipy.sparse\nS = scipy.sparse.csr_array([DATA])"),
}


def run(source, data=(1, 2, 3)):
    """The script as a module of its own, as a new process would make it."""
    script = sys.modules["script"] = types.ModuleType("script")
    script.DATA = list(data)
    exec(compile(HEAD + source, "script.py", "exec"), vars(script))
    return script
