"""Split: choose where to cut a box in two."""
