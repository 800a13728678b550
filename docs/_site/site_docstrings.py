"""Adapts docstrings, which are written for `help()`, to the reference."""

from sphinx.application import Sphinx


def setup(app: Sphinx) -> None:
    app.connect("autodoc-process-docstring", _head_the_example, priority=600)  # after Napoleon


def _head_the_example(
    app: Sphinx, what: str, name: str, thing: object, options: object, lines: list[str]
) -> None:
    """An example gets the same heading whether or not the docstring says "Example:"."""
    start = next((number for number, line in enumerate(lines) if line.startswith(">>>")), None)
    if start is not None and ".. rubric:: Example" not in lines:
        lines[start:start] = [".. rubric:: Example", ""]
