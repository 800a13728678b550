"""What a function receives in place of numbers and arrays while it is traced.

A value is one of the `symbols`, `complexes`, `arrays`, or long arrays of `rows`. They share a
`base`, `operators` and `logic`, and find their rules in the `tables`. The `judge` repeats each step
on `twins`, which are the same values as plain numbers.
"""
