"""What the result of each rule is turned into, at each of its `return`s."""

from collections.abc import Callable
from typing import Any

from bbtemplate._compile.library.objects import check_nothing_is_held_twice
from bbtemplate._compile.steps.primitives import new_children
from bbtemplate._compile.values.keys import hash_of
from bbtemplate._compile.values.primitives import fail, is_a, refuse
from bbtemplate._compile.values.sequences import items_of
from bbtemplate._errors import RuleError


def _number(x: Any) -> Any:
    if not is_a(x, "bool", "int", "float", "number", "none"):
        refuse("the rule returns {} where a number is needed.", x)
    if x is None or x != x:
        fail(RuleError, "the rule returns None or NaN where a number is needed.")
    return +x


def _children(tasks: Any) -> Any:
    if tasks is None:
        fail(RuleError, "branch() returns None. Yield the children, or return a list of them.")
    children = new_children()
    for task in tasks:
        check_nothing_is_held_twice(task)  # before a copy of the task hides it
        children.append(task)
    return items_of(children)


def _candidate(found: Any) -> Any:
    if found is None:
        return None
    if not is_a(found, "fixed", "tuple", "list", "mixed"):
        refuse("candidate() returns {}, and must return (value, solution) or None.", found)
    value, _ = found
    return _number(value)


def _dominance(returned: Any) -> Any:
    if returned is None:
        return None
    if not is_a(returned, "fixed"):
        refuse("dominance() returns {}, and must return (state, value so far) or None.", returned)
    state, values = returned
    hash_of(state)  # refuses what cannot be a state
    if is_a(values, "fixed"):
        return state, _numbers(values)
    if is_a(values, "tuple", "list", "array"):
        return state, tuple([_number(value) for value in values])
    return state, None if values is None else _number(values)


def _priority(returned: Any) -> Any:
    if is_a(returned, "tuple"):
        refuse("a priority must be a number, or a tuple of fixed length.")
    return _numbers(returned) if is_a(returned, "fixed") else (_number(returned),)


def _numbers(items: Any) -> Any:
    return () if len(items) == 0 else (_number(items[0]), *_numbers(items[1:]))


ANSWERS: dict[str, Callable[[Any], Any]] = {
    "branch": _children,
    "bound": _number,
    "candidate": _candidate,
    "prune": bool,
    "dominance": _dominance,
    "indivisible": bool,
    "priority": _priority,
}
