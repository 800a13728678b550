"""From a .nl file to the arguments of `minimize` or `maximize`. Nothing is traced or run."""

import math
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import attrs
import numpy as np
from scipy.optimize import NonlinearConstraint

from lipschitz_simplex._ampl import operators, segments
from lipschitz_simplex._ampl.scanner import ModelFileError
from lipschitz_simplex._ampl.segments import Complement, Contents, Header, Limits
from lipschitz_simplex._boxes.model.graph_function import GraphFunction
from lipschitz_simplex._expression.graph.nodes import FIXED, SEVERAL, Graph, Op
from lipschitz_simplex._expression.rewriting.guarding import defined_where_taken

_LINEAR_PARTS = {"C": "J", "O": "G", "V": "V"}  # the segments that are added to each expression


@attrs.frozen(eq=False)
class AmplModel:
    header: Header
    sense: str
    names: list[str]  # of the variables
    keywords: dict[str, Any]  # for `minimize` or `maximize`


def read_model(path: Path) -> AmplModel:
    """Raise a ModelFileError, which names the file and the place in it, if it cannot be used."""
    try:
        with path.open("rb") as file:
            contents = segments.read_contents(file)
        header = contents.header
        if not header.variables:
            raise ModelFileError("the model has no variables.")
        translation = _Translation(contents)
        keywords = translation.keywords()
    except OSError as error:
        raise ModelFileError(f"cannot read {path}: {error.strerror or error}.") from None
    except ModelFileError as error:
        raise ModelFileError(f"{path}: {error}") from None
    if header.objectives > 1:
        warnings.warn(f"only the first of {header.objectives} objectives is used.", stacklevel=1)
    names = _names(path.with_suffix(".col"), header.variables)
    return AmplModel(header, translation.sense, names, keywords)


def _names(path: Path, count: int) -> list[str]:
    """From the .col file, if there is one. Otherwise v0, v1 and so on, as in the .nl file."""
    if path.is_file():
        names = path.read_text("utf-8-sig", errors="replace").strip().splitlines()
        if len(set(names)) == len(names) == count:
            return names
        warnings.warn(f"{path} is not used, as it does not name {count} variables.", stacklevel=1)
    return [f"v{i}" for i in range(count)]


class _Translation:
    """Puts all the functions of a file into one graph."""

    def __init__(self, contents: Contents) -> None:
        self._contents, header = contents, contents.header
        self.sense = "max" if contents.is_maximized.get(0) else "min"
        self._graph = Graph(header.variables)
        self._lower, self._upper = np.array(contents.bounds).T.copy()
        self._lower[header.binaries] = self._lower[header.binaries].clip(min=0)
        self._upper[header.binaries] = self._upper[header.binaries].clip(max=1)
        self._integral = np.zeros(header.variables, dtype=bool)
        for group in header.integers:
            self._integral[group] = True
        self._graph.whole.update(enumerate(self._integral.tolist()))

    def keywords(self) -> dict[str, Any]:
        graph, functions = self._graph, self._functions()
        constraints = list(self._constraints(functions))
        self._replace_empty_bounds(constraints)
        results = [functions.get(("O", 0), graph.constant(0.0)), *(node for node, _ in constraints)]
        objective, *bodies = defined_where_taken(
            graph, results, self._lower, self._upper, self.sense
        )
        keywords: dict[str, Any] = {
            "func": GraphFunction(graph, [objective]),
            "bounds": list(zip(self._lower.tolist(), self._upper.tolist(), strict=True)),
        }
        if constraints:
            low, high = np.array([limits for _, limits in constraints]).T
            keywords["constraints"] = [NonlinearConstraint(GraphFunction(graph, bodies), low, high)]
        if self._integral.any():
            keywords["integrality"] = self._integral.tolist()
        if self._contents.start:
            keywords["x0"] = self._start()
        return keywords

    def _functions(self) -> dict[tuple[str, int], int]:
        """The node of each constraint, objective and defined variable."""
        graph, contents = self._graph, self._contents
        variables, nodes = {i: i for i in range(graph.dimension)}, {}
        for (letter, number), expression in contents.expressions.items():
            terms = contents.terms.get((_LINEAR_PARTS[letter], number), [])
            nonlinear = operators.to_node(graph, expression, variables, self._as_exponent)
            nodes[letter, number] = graph.add(
                nonlinear, operators.linear_node(graph, terms, variables)
            )
            if letter == "V":
                variables[number] = nodes[letter, number]
        return nodes

    def _as_exponent(self, node: int) -> int:
        """As a number, if it cannot vary. Only then may a whole exponent have a negative base."""
        graph = self._graph
        i = graph.variables[node]
        is_fixed = i == FIXED or (i != SEVERAL and self._lower[i] == self._upper[i])
        if node in graph.constants or not is_fixed:
            return node
        value = GraphFunction(graph, [node])(self._lower).item()
        return graph.constant(value) if math.isfinite(value) else node

    def _constraints(self, functions: dict[tuple[str, int], int]) -> Iterator[tuple[int, Limits]]:
        for number, limits in enumerate(self._contents.limits):
            if isinstance(limits, Complement):
                yield from self._complementarity(functions["C", number], limits)
            elif limits != Limits():
                yield functions["C", number], limits

    def _complementarity(self, body: int, complement: Complement) -> Iterator[tuple[int, Limits]]:
        """The body may be positive only at the lower bound, and negative only at the upper one.

        A product says so in the form that bounds best. But it is within the tolerance when both
        factors are near its root, so their minimum is limited too.
        """
        graph, i = self._graph, complement.variable
        lower = self._lower[i] if complement.has_lower else -math.inf
        upper = self._upper[i] if complement.has_upper else math.inf
        for bound, limits in (lower, Limits(high=0.0)), (upper, Limits(low=0.0)):
            if math.isinf(bound):
                yield body, limits
                continue
            distance = graph.subtract(i, graph.constant(float(bound)))
            yield graph.multiply(distance, body), Limits(high=0.0)
            yield (
                graph.apply(Op.MINIMUM if limits.high == 0 else Op.MAXIMUM, distance, body),
                limits,
            )

    def _replace_empty_bounds(self, constraints: list[tuple[int, Limits]]) -> None:
        """`minimize` takes them for a mistake. In a model, they make it infeasible."""
        lower, upper = self._lower, self._upper
        if (is_empty := (lower > upper) | (lower == math.inf) | (upper == -math.inf)).any():
            lower[is_empty] = upper[is_empty] = 0.0
            constraints.append((self._graph.constant(0.0), Limits(low=1.0)))

    def _start(self) -> Any:
        """A variable without a starting value starts at 0, or as near it as its bounds allow."""
        x = np.zeros(self._graph.dimension)
        for i, value in self._contents.start:
            x[i] = value
        return np.where(self._integral, np.rint(x), x).clip(self._lower, self._upper)
