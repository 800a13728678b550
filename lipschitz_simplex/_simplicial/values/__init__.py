"""The objective's values: each is asked for once, checked, and kept.

`sampler` is what the rules use. It looks points up in the `table`, has `calls` evaluate the new
ones, checks their `slopes`, and writes them in the `journal`, which checkpoints keep.
"""

from lipschitz_simplex._simplicial.values.calls import RemoteObjective
from lipschitz_simplex._simplicial.values.journal import MEMO
from lipschitz_simplex._simplicial.values.sampler import Sampler

__all__ = ["MEMO", "RemoteObjective", "Sampler"]
