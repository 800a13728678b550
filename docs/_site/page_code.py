"""Runs the code of a page, so that a picture is always the one that its reader would get."""

import os
import re
import subprocess
import sys
from pathlib import Path

TREE_STEP = 44  # of the tutorial's search: there are solved, pruned and open tasks


def run_page(page: Path, folder: Path, until: str) -> Path:
    """Run the page's blocks in `folder`, up to the one that writes the file named `until`."""
    blocks = re.findall(r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)
    last = next(number for number, block in enumerate(blocks) if f'"{until}"' in block)
    subprocess.run(
        [sys.executable, "-c", "\n".join(blocks[: last + 1])],
        cwd=folder,
        env=os.environ | {"MPLBACKEND": "Agg"},
        stdout=subprocess.DEVNULL,
        check=True,
    )
    return folder / until
