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
from bbtemplate._options import Options, count_field
from bbtemplate._pictures.labels import own_label
from bbtemplate._pictures.story import tell
from bbtemplate._problem import AnyProblem, BatchProblem
from bbtemplate._steps import Event, steps


@attrs.frozen
class TreePicture:
    """A search tree that can be saved, and that a notebook shows by itself."""

    html: str = attrs.field(repr=False)
    """The whole page."""
    nodes: int
    """The number of tasks drawn."""
    capped: bool
    """Whether the search has more tasks than were drawn."""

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

    Args:
        label: Gives the text for a task. By default, its `repr`.
        title: The heading. By default, the name of the problem's class.
        max_nodes: The search is followed for this many tasks, and the page says so if it goes on.
        options: Those of `steps`. `batch_size` is 1 unless given, for the textbook order.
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
    page, style, script = (
        files(__package__).joinpath(f"tree.{kind}").read_text(encoding="utf-8")
        for kind in ("html", "css", "js")
    )
    # With no "<" left in the data, no label can end its script element. It goes in last, so
    # that no label is taken for a placeholder either.
    data = json.dumps(story, separators=(",", ":")).replace("<", "\\u003c")
    return page.replace("{style}", style).replace("{script}", script).replace("{story}", data)
