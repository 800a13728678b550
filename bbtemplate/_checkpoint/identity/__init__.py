"""What makes a problem the same as another: named digests of its data and of its code.

origins, code, incidental    whose code it is, what it mentions, and what never matters
data, values, graph          the digest of one value of any kind
walk, files, identity        from the rules to all that they read, by name
comparison                   what differs between two runs, or two ranks

Checkpoints store these digests. To change the digest of any value takes a new format version.
"""

from bbtemplate._checkpoint.identity.comparison import Differences, Record, rank_differences
from bbtemplate._checkpoint.identity.identity import (
    Identity,
    Part,
    fingerprint_of,
    identify,
    named_values,
)

__all__ = [
    "Differences",
    "Identity",
    "Part",
    "Record",
    "fingerprint_of",
    "identify",
    "named_values",
    "rank_differences",
]
