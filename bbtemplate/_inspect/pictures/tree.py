"""The search tree as one web page, which replays the events of `steps` and needs no network."""

import html
import json
import os
from collections.abc import Callable
from importlib.resources import files
from pathlib import Path
from typing import Any, Unpack

import attrs
import numpy as np

from bbtemplate._errors import OptionError, brief
from bbtemplate._inspect.events import Event, steps
from bbtemplate._inspect.pictures.labels import own_label
from bbtemplate._inspect.pictures.story import tell
from bbtemplate._options import Options
from bbtemplate._problem import AnyProblem, BatchProblem
from bbtemplate._values.fields import count_field


@attrs.frozen
class TreePicture:
    """A search tree as a web page, made by `draw_tree`. A notebook shows it by itself.

    Space plays or pauses. The arrow keys, or Page Up and Page Down, go one step back or on, and
    Home and End go to the start and the end. Plus, minus and the wheel zoom (in a notebook, the
    wheel with Ctrl), dragging moves, and 0 fits the whole tree. A click on a task shows its full
    label. The address `tree.html#step=12` opens the page at that step, and not at the end.

    Attributes:
        html: The whole page. It needs no network and no other file.
        nodes: The number of tasks drawn.
        capped: Whether the search has more tasks than were drawn.

    >>> import bbtemplate as bb
    >>> class Endless(bb.Problem):
    ...     sense = "max"
    ...     def roots(self): return [1]
    ...     def bound(self, task): return 1 / task
    ...     def branch(self, task): return [2 * task, 2 * task + 1]
    ...     def candidate(self, task): return None
    >>> picture = bb.draw_tree(Endless(), max_nodes=20)
    >>> picture
    TreePicture(nodes=20, capped=True)
    >>> picture.html.startswith("<!DOCTYPE html>")
    True
    """

    html: str = attrs.field(repr=False)
    nodes: int
    capped: bool

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the page, to be opened in any browser."""
        Path(path).write_text(self.html, encoding="utf-8")

    def _repr_html_(self) -> str:
        # A frame keeps the page's styles and keys apart from the notebook's, and from other trees.
        return (
            '<iframe title="Search tree" sandbox="allow-scripts" allow="fullscreen" '
            'style="width: 100%; height: 640px; border: 1px solid #ccd2da" '
            f'srcdoc="{html.escape(self.html)}"></iframe>'
        )


@attrs.frozen(kw_only=True)
class _Cap:
    max_nodes: int = count_field(attrs.NOTHING, 1)


def draw_tree(
    problem: AnyProblem[Any],
    *,
    label: Callable[[Any], object] | None = None,
    title: str | None = None,
    max_nodes: int = 500,
    **options: Unpack[Options],
) -> TreePicture:
    """Run a sequential search and draw it, with controls to play it step by step.

    Each box is a task, with its label and its bound. Its colour shows what became of it. A task
    is *solved* if the solution that it gave reaches its bound.

    Args:
        problem: A `Problem` or a `BatchProblem`.
        label: Gives the text for a task, which is never read as HTML. By default that is the
            problem's method marked with `task_label`, or else the task's `repr`.
        title: The heading. By default, the name of the problem's class.
        max_nodes: The search is followed for this many tasks, and the page says so if it goes on.
        options: Those of `steps`. `batch_size` is 1 unless given, for the textbook order.

    Returns:
        A `TreePicture`. Call its `save("tree.html")`, or end a notebook cell with it.

    >>> import bbtemplate as bb
    >>> class Digits(bb.Problem):
    ...     "The largest number of three binary digits. A task is its first digits."
    ...     sense = "max"
    ...     def roots(self): return [""]
    ...     def bound(self, task): return int(task.ljust(3, "1"), 2)
    ...     def branch(self, task): return [task + "0", task + "1"] if len(task) < 3 else []
    ...     def candidate(self, task): return (int(task, 2), task) if len(task) == 3 else None
    >>> bb.draw_tree(Digits(), label=lambda task: task.ljust(3, "?"), selection="best")
    TreePicture(nodes=7, capped=False)
    """
    max_nodes = _Cap(max_nodes=max_nodes).max_nodes
    if not (label is None or callable(label)):
        raise OptionError(f"label={brief(label)} is not valid: it must be a function of a task.")
    if isinstance(problem, BatchProblem) and options.get("batch_size") is None:
        options["batch_size"] = 1

    label = label or own_label(problem) or _default_label
    search = steps(problem, **options)
    events: list[Event] = []
    labels: dict[int, str] = {}
    for event in search:
        if event.id not in labels:
            if len(labels) == max_nodes:
                break
            labels[event.id] = str(label(event.task))
        events.append(event)

    story = tell(problem.sense, events, labels, search.result, options)
    story["title"] = type(problem).__name__ if title is None else str(title)
    return TreePicture(_page(story), nodes=len(labels), capped=search.result is None)


def _default_label(task: object) -> str:
    if isinstance(task, np.ndarray | np.generic):
        task = task.tolist()
    return task if isinstance(task, str) else brief(task)


def _page(story: dict[str, object]) -> str:
    page, style, *scripts = (
        files(__package__).joinpath(name).read_text(encoding="utf-8")
        for name in ("tree.html", "tree.css", "boxes.js", "view.js", "tree.js")
    )
    script = "\n".join(scripts)
    # With no "<" left in the data, no label can end its script element. It goes in last, so
    # that no label is taken for a placeholder either.
    data = json.dumps(story, separators=(",", ":")).replace("<", "\\u003c")
    return page.replace("{style}", style).replace("{script}", script).replace("{story}", data)
