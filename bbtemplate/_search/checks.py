"""Checks of what rules return. Each error names the rule and, where there is one, the task."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from bbtemplate._errors import RuleError, bad_return, brief
from bbtemplate._problem import Array
from bbtemplate._search.dominance import Reached
from bbtemplate._values.numbers import as_number, float_above

_TASKS = "an iterable of tasks: yield them, or return a list (an empty one for none)"
_STATE = "(hashable state, value so far), (hashable state, (value, value, ...)) or None"
_EXACT_INTEGERS = 2**53


def checked_number(rule: str, task: object, returned: object, expected: str = "a number") -> float:
    number = as_number(returned)
    if number is None:
        raise bad_return(rule, task, returned, f"{expected}, and not NaN")
    return number


def checked_priority(task: object, returned: object) -> tuple[float, ...]:
    parts = returned if isinstance(returned, tuple) and returned else (returned,)
    numbers = [number for part in parts if (number := as_number(part)) is not None]
    if len(numbers) < len(parts):
        raise bad_return("priority", task, returned, "a number or a tuple of numbers, and not NaN")
    return tuple(numbers)


def checked_state(task: object, returned: Any, sign: int) -> Reached:
    """What `Problem.dominance` returned, with its values as costs."""
    if returned is None:
        return None
    try:
        state, values = returned
        hash(state)
    except (TypeError, ValueError):
        raise bad_return("dominance", task, returned, _STATE) from None
    if type(values) is int:
        return state, (sign * values,)
    if values is None:
        return state, ()
    is_several = isinstance(values, tuple | list) or np.ndim(values) == 1
    numbers = [x if type(x) is int else as_number(x) for x in (values if is_several else [values])]
    if None in numbers or not numbers:
        raise bad_return("dominance", task, returned, f"{_STATE}, and not NaN")
    return state, tuple([sign * number for number in numbers])  # type: ignore[operator]


def checked_states(tasks: Array, returned: Any, sign: int) -> Sequence[Reached]:
    """The same for a `BatchProblem`. Several values are a tuple of arrays, or a matrix."""
    if returned is None:
        return [None] * len(tasks)
    states, values = checked_pair("dominance", tasks, returned, "(states, values)")
    checked_length("dominance", tasks, states, len(tasks))
    states = np.asarray(states)
    keys = states.tolist() if states.ndim == 1 else [state.tobytes() for state in states]
    if values is None:
        return [(key, ()) for key in keys]
    if (matrix := _array(values)) is None or matrix.ndim != 2 or not matrix.size:
        values = [values]
    elif not isinstance(values, tuple):
        values = matrix.T
    columns = [checked_numbers("dominance", tasks, column).tolist() for column in values]
    costs = zip(*[[sign * value for value in column] for column in columns], strict=True)
    return list(zip(keys, costs, strict=True))


def checked_offer(value: object) -> float:
    number = as_number(value)
    if number is None:
        raise RuleError(
            f"offer() got the value {brief(value)}; call it as self.offer(value, solution), with a "
            "number first, and not NaN."
        )
    return number


def checked_roots(returned: object) -> list[Any]:
    if not isinstance(returned, Iterable):
        raise RuleError(f"roots() returned {brief(returned)}; it must return {_TASKS}.")
    return list(returned)


def checked_children(task: object, returned: Any) -> list[Any]:
    try:
        return [*returned]
    except TypeError:
        if isinstance(returned, Iterable):  # then the error is the rule's own
            raise
        raise bad_return("branch", task, returned, _TASKS) from None


def checked_root_array(returned: object) -> Array:
    roots = _array(returned)
    if roots is None or roots.ndim == 0:
        raise RuleError(
            f"roots() returned {_describe(returned)}; it must return an array whose first axis "
            "runs over tasks."
        )
    return roots


def checked_family(tasks: Array, returned: Any) -> tuple[Array, Array]:
    """`(children, parents)` from `BatchProblem.branch`."""
    if not isinstance(returned, tuple | list) or len(returned) != 2:
        raise _bad_batch("branch", tasks, returned, "a pair (children, parents)")
    children, parents = map(_array, returned)
    if children is not None and children.shape[:1] == (0,):
        return tasks[:0], np.zeros(0, dtype=np.intp)
    if children is None or children.ndim == 0 or children.shape[1:] != tasks.shape[1:]:
        raise _bad_batch("branch", tasks, returned[0], f"children of shape (k, *{tasks.shape[1:]})")
    if children.dtype != tasks.dtype:
        children = _same_dtype(tasks, children)
    if (
        parents is None
        or parents.shape != children.shape[:1]
        or parents.dtype.kind not in "iu"
        or not 0 <= parents.item(parents.argmin()) <= parents.item(parents.argmax()) < len(tasks)
    ):
        expected = f"as parents, for each of its {len(children)} children, a row number of tasks"
        raise _bad_batch("branch", tasks, returned[1], expected)
    return children, parents.astype(np.intp, copy=False)


def checked_mask(rule: str, tasks: Array, returned: object) -> Array:
    mask = _array(returned)
    if mask is None or mask.shape != (len(tasks),) or mask.dtype != bool:
        raise _bad_batch(rule, tasks, returned, f"a boolean array of shape ({len(tasks)},)")
    return mask


def checked_numbers(rule: str, tasks: Array, returned: object, count: int | None = None) -> Array:
    """One number for each task, or `count` numbers, in the dtype that the rule chose."""
    count = len(tasks) if count is None else count
    numbers = _array(returned)
    if numbers is None or numbers.shape != (count,) or numbers.dtype.kind not in "fiubO":
        raise _bad_batch(rule, tasks, returned, f"numbers in an array of shape ({count},)")
    if numbers.dtype.kind == "O":
        bad = np.array([as_number(number) is None for number in numbers], dtype=bool)
    elif numbers.dtype.kind == "f":
        bad = np.isnan(numbers)
    else:
        return numbers
    if np.count_nonzero(bad):
        row = int(bad.argmax())
        culprit = tasks[row] if count == len(tasks) else tasks
        raise bad_return(rule, culprit, numbers.item(row), "a number, and not NaN")
    return numbers


def checked_pair(rule: str, tasks: Array, returned: Any, expected: str) -> tuple[Any, Any]:
    if not isinstance(returned, tuple | list) or len(returned) != 2:
        raise _bad_batch(rule, tasks, returned, f"{expected} or None")
    return returned[0], returned[1]


def checked_length(rule: str, tasks: Array, returned: Any, count: int | None = None) -> int:
    """The length of a sequence, which must be `count` if that is given."""
    try:
        if count in (None, len(returned)):
            return len(returned)
    except TypeError:
        pass
    raise _bad_batch(rule, tasks, returned, "arrays with a row for each value")


def costs_below(sign: int, numbers: Array) -> Array:
    """Numbers as float costs, rounded down where a float cannot hold them."""
    if numbers.dtype.kind == "O" or (
        numbers.dtype.kind in "iu"
        and numbers.dtype.itemsize == 8
        and max(int(numbers.max(initial=0)), -int(numbers.min(initial=0))) > _EXACT_INTEGERS
    ):
        return np.array([-float_above(-sign * number) for number in numbers.tolist()])
    return numbers.astype(np.float64) if sign > 0 else -numbers.astype(np.float64, copy=False)


def _same_dtype(tasks: Array, children: Array) -> Array:
    """Pools hold one dtype. Children may come in another only if no value changes."""
    if tasks.dtype.kind in "fiub" and children.dtype.kind in "fiub":
        with np.errstate(all="ignore"):
            converted = children.astype(tasks.dtype)
        if np.array_equal(converted, children):
            return converted
    raise _bad_batch("branch", tasks, children, f"children of the roots' dtype, {tasks.dtype}")


def _array(returned: object) -> Array | None:
    try:
        return np.asarray(returned)
    except ValueError:  # ragged
        return None


def _describe(returned: object) -> str:
    if isinstance(returned, np.ndarray):
        return f"an array of shape {returned.shape} and dtype {returned.dtype}"
    return brief(returned)


def _bad_batch(rule: str, tasks: Array, returned: object, expected: str) -> RuleError:
    return RuleError(
        f"{rule}() returned {_describe(returned)} for {len(tasks)} tasks, of which the first is "
        f"{brief(tasks[0])}; it must return {expected}."
    )
