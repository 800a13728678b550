"""Interval arithmetic: enclosures of a tape's value and derivatives over a box."""
