"""The state of a compiled search: one struct, which Python reads and writes between the runs."""

from collections.abc import Mapping
from typing import Any, cast

from bbtemplate._compile.steps.primitives import RULES, Rule
from bbtemplate._compile.steps.steps import CompiledSteps
from bbtemplate._compile.values.types import (
    BOOL,
    FLOAT,
    INT,
    NONE,
    Fixed,
    Maybe,
    Static,
    Struct,
    Tuple,
    Type,
    struct,
)
from bbtemplate._search.plunges import Plunges

STATE_ADDRESS = 16

_INCUMBENTS = struct(best=FLOAT, limit=FLOAT)  # the state begins with these
FRESH_PLUNGES = vars(Plunges(cast(Any, STATE_ADDRESS)))
_IN_PLUNGES = {
    name: _INCUMBENTS if name == "_incumbents" else FLOAT if type(x) is float else Maybe(INT, NONE)
    for name, x in FRESH_PLUNGES.items()
}
PLUNGES = struct(Plunges, **_IN_PLUNGES)
"""The template's own policy, whose method is compiled."""

_PAIR = Fixed((INT, INT))
TABLE_HALF = struct(start=INT, end=INT, limit=INT, states=INT, is_full=BOOL, slots=Tuple(_PAIR))


def state_type(task: Type, results: Mapping[str, Type], sense: str) -> Struct:
    """`results` are the types that the compiled rules return."""
    priority = results.get("priority")
    ranks = len(priority.items) if isinstance(priority, Fixed) else 0
    key, value = _dominance_types(results.get("dominance"))
    accounts = {
        **dict.fromkeys(_INCUMBENTS.fields.names, FLOAT),
        **dict.fromkeys(("nodes", "branched", "peak_pool", "last_node", "most_children"), INT),
        **dict.fromkeys(("threshold", "cutoff", "dropped"), FLOAT),
        "work": INT,  # the loop's clock, which counts tasks since a real one would be too slow
        "deadline": INT,
    }
    in_hand = {
        **dict.fromkeys(("selected", "parent", "depth", "nodes_before"), INT),
        "children": Tuple(task),
        "floor": FLOAT,
        "has_more_children": BOOL,
    }
    pool = {
        **dict.fromkeys(("selection", "stack_size", "dive_size", "heap_size", "pushed"), INT),
        "plunges": PLUNGES,
        "stack": Tuple(INT),
        "heap": Tuple(Fixed((Fixed((FLOAT,) * max(1, ranks)), INT, INT))),
    }
    records = {
        **dict.fromkeys(("records_start", "records_end", "records_limit"), INT),
        **dict.fromkeys(("words_in_use", "words_allowed"), INT),
        "free_lists": Tuple(INT),
    }
    table = {"recent": TABLE_HALF, "older": TABLE_HALF, "values_kept": INT}
    beam = {
        **dict.fromkeys(("width", "layers", "layers_allowed"), INT),
        **dict.fromkeys(("lowest_dropped", "too_bad"), FLOAT),
    }
    owners = {
        **dict.fromkeys(("rank", "ranks", "held_size", "turn", "memory_end"), INT),
        "held": Tuple(_PAIR),
        "is_holding": BOOL,
    }
    known = {
        "sense": sense,
        "word_type": INT,
        "task_type": task,
        "entry_type": Fixed((FLOAT, INT, task)),
        "label_type": struct(bound=FLOAT, depth=INT, words=INT, rank=Fixed((FLOAT,) * ranks)),
        "slot_type": _PAIR,
        "key_type": key,
        "value_type": value,
        **{
            f"{name}_rule": Rule(name, results[name]) if name in results else None for name in RULES
        },
    }
    constants = {name: Static(value) for name, value in known.items()}
    fields = accounts | in_hand | pool | records | table | beam | owners | constants
    return struct(CompiledSteps, **fields)


def _dominance_types(result: Type | None) -> tuple[Type, Type]:
    """The types of a state and of a value so far."""
    pair = result.item if isinstance(result, Maybe) else result
    if not isinstance(pair, Fixed):
        return NONE, INT
    key, value = pair.items
    return key, value.item if isinstance(value, Maybe) else INT if value == NONE else value
