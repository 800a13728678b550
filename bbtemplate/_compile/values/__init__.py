"""Types, and exact operations on their values, as LLVM instructions.

Read `types.py` first, and then `emitter.py`. `joins.py`, `classes.py` and `inference.py` find the
types; `conversions.py` changes them. The other modules are the primitives of one kind of value,
except `copies.py`, `garbage.py` and `keys.py`, which walk through values of any kind.
"""
