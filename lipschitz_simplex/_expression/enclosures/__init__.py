"""Enclosures of a function and its derivatives over a box."""
