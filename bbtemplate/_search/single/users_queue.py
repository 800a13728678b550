"""The adapter between the search and a queue of the user's own."""

from collections.abc import Callable, Iterable
from typing import Any

from bbtemplate._errors import OptionError, brief
from bbtemplate._options import Selection
from bbtemplate._queue import Node, Queue
from bbtemplate._search.single.pools import Pool
from bbtemplate._search.steps import Entry
from bbtemplate._values.numbers import flip


class UsersQueue(Pool):
    """A public `Queue`, which sees `Node` records in the problem's own sense."""

    def __init__(self, selection: Selection, sign: int, shown: Callable[[Any], Any]) -> None:
        super().__init__()
        is_instance = hasattr(selection, "push") and not isinstance(selection, type)
        queue = selection() if callable(selection) and not is_instance else selection
        self._queue: Queue[Any] = _checked(queue)
        self._sign = sign
        self._shown = shown  # from a task as the search holds it to the task as the user knows it
        self._entries: dict[int, Entry] = {}  # by the id of their nodes
        self._last_id = 0

    def push(self, siblings: list[Entry]) -> None:
        for entry in siblings:
            bound, depth, task = entry
            self._last_id += 1
            self._queue.push(Node(self._shown(task), flip(self._sign, bound), depth, self._last_id))
            self._entries[self._last_id] = entry
            self.size += 1

    def pop(self) -> Entry:
        if not len(self._queue):
            raise OptionError(
                f"the queue {type(self._queue).__name__} is empty, though it was given more "
                "nodes than it gave back. A queue must keep them all; prune in the problem."
            )
        entry = self._entries.pop(self._id_of(self._queue.pop()))
        self.size -= 1
        return entry

    def entries(self) -> Iterable[Entry]:
        entries = [self._entries[self._id_of(node)] for node in self._queue]
        if len(entries) != self.size:
            raise OptionError(f"iterating over {type(self._queue).__name__} must give every node.")
        return entries

    def _id_of(self, node: object) -> int:
        if not isinstance(node, Node) or node.id not in self._entries:
            raise OptionError(
                f"the queue {type(self._queue).__name__} gave back {brief(node)}; pop() and "
                "iteration must give the Node objects that were pushed, each once."
            )
        return node.id


def _checked(queue: Any) -> Any:
    for method in ("push", "pop", "__len__", "__iter__"):
        if not hasattr(queue, method):
            raise OptionError(
                f"selection={brief(queue)} has no {method}(): subclass bbtemplate.Queue."
            )
    if len(queue):
        raise OptionError(
            "the queue given as selection still holds nodes of another run. Pass a new queue, "
            "or its class."
        )
    return queue
