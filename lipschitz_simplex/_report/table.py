"""Tables that line up as plain text and are Markdown too."""

from collections.abc import Iterable, Sequence


def format_table(header: Sequence[str], lines: Iterable[Sequence[str]], labels: int = 1) -> str:
    """The first `labels` columns are aligned left and the others, the figures, right."""
    cells = [header, *lines]
    widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
    rule = ["-" * (width - 1) + ("-" if i < labels else ":") for i, width in enumerate(widths)]

    def line(row: Sequence[str]) -> str:
        padded = (
            cell.ljust(width) if i < labels else cell.rjust(width)
            for i, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        return f"| {' | '.join(padded)} |"

    return "\n".join(map(line, [header, rule, *cells[1:]]))
