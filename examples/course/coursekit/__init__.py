"""What the notebooks import: the checks of each lesson, the given problems, and the pictures."""
