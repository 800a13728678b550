"""What makes a problem the same as another, in a later run or in another process.

identity, comparison       a problem as named digests, and what differs: read these first
walk                       from the rules to all that they read, by name
origins, code, bytecode    whose code it is, what it mentions, and its digest
data, values, graph        the digest of one value of any kind
incidental                 what never matters, such as a log
trial, sketch, undo        asking the rules whether a difference matters
set_order                  the one difference that digests cannot show

Checkpoints store these digests. To change the digest of any value takes a new format version.
"""

from bbtemplate._checkpoint.identity.comparison import Record, rank_differences, reordered
from bbtemplate._checkpoint.identity.identity import (
    NO_DATA,
    Identity,
    fingerprint_of,
    identify,
    named_values,
)

__all__ = [
    "NO_DATA",
    "Identity",
    "Record",
    "fingerprint_of",
    "identify",
    "named_values",
    "rank_differences",
    "reordered",
]
