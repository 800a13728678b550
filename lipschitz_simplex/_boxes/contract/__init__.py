"""Contract: cut off the parts of a box that hold no better feasible point."""
