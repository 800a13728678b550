"""In the tutorial, puts the tree that plays in place of its picture."""

import re
from pathlib import Path
from tempfile import TemporaryDirectory

from page_code import TREE_STEP, run_page
from sphinx.application import Sphinx

_PICTURE = re.compile(r"^!\[(.*)\]\(images/tree\.png\)$", re.MULTILINE)
_FRAME = rf'<iframe class="tree" title="\1" src="tree.html#step={TREE_STEP}"></iframe>'


def setup(app: Sphinx) -> None:
    app.connect("source-read", _embed, priority=600)  # after the links have been turned


def _embed(app: Sphinx, name: str, source: list[str]) -> None:
    if name == "tutorial":
        with TemporaryDirectory() as folder:
            tree = run_page(Path(app.srcdir, "tutorial.md"), Path(folder), until="tree.html")
            Path(app.outdir, "tree.html").write_bytes(tree.read_bytes())
        source[0] = _PICTURE.sub(_FRAME, source[0])
