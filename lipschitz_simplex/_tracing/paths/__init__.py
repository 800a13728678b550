"""The ways through a function: its conditions on x, and the exceptions that it meets.

Start at `recorder`. `failures` works out where floating point would fail, and `faults` raises that
failure on a path. `watching` notices exceptions, and `inspection` reads compiled code.
"""
