"""Graphs of the same function that are enclosed more tightly."""
