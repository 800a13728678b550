"""Brings onto the site whatever the pages link to outside docs/, as a git host would show it.

A notebook, a Markdown file or a source file becomes a page, and a folder becomes a ZIP file. They
are made anew in docs/generated/ for each build, and the links are turned to them.
"""

import json
import os
import re
import shutil
import zipfile
from collections.abc import Iterator
from pathlib import Path

from sphinx.application import Sphinx

_LINK = re.compile(r"(?<=\]\()[^)#\s]+")  # the path of a Markdown link, without its anchor
_PROJECT = "README.md pyproject.toml bbtemplate lipschitz_simplex docs examples tests".split()  # noqa: SIM905


def setup(app: Sphinx) -> None:
    files = Files(Path(app.srcdir).resolve())
    app.connect("builder-inited", files.generate)
    app.connect("source-read", files.turn_links)


class Files:
    def __init__(self, docs: Path) -> None:
        self.docs, self.root, self.generated = docs, docs.parent, docs / "generated"
        self.pages: dict[str, str] = {}

    def generate(self, app: Sphinx) -> None:
        shutil.rmtree(self.generated, ignore_errors=True)
        for page in self.docs.glob("*.md"):
            self.pages[page.stem] = self._relinked(page.read_text(encoding="utf-8"), page, page)

    def turn_links(self, app: Sphinx, name: str, source: list[str]) -> None:
        source[0] = self.pages.get(name, source[0])

    def _relinked(self, text: str, origin: Path, page: Path) -> str:
        """The Markdown of the file `origin`, with links that work from `page`."""

        def turned(link: re.Match[str]) -> str:
            target = (origin.parent / link[0]).resolve()
            if not (target.exists() and target.is_relative_to(self.root)):
                return link[0]  # another host, or a broken link, of which Sphinx will warn
            return _way(page, self._published(target))

        return _LINK.sub(turned, text)

    def _published(self, target: Path) -> Path:
        """The file in docs/ that stands for `target`."""
        if target == self.root / "README.md":
            return self.docs / "index.md"
        if target.suffix == ".png" or (target.suffix == ".md" and target.parent == self.docs):
            return target
        name = "bbtemplate" if target == self.root else target.relative_to(self.root)
        made = self.generated / f"{name}.{'zip' if target.is_dir() else 'md'}"
        if not made.exists():
            made.parent.mkdir(parents=True, exist_ok=True)
            made.touch()  # pages may link to each other
            if target.is_dir():
                self._pack(target, made)
            else:
                made.write_text(self._page(target, made), encoding="utf-8")
        return made

    def _page(self, file: Path, page: Path) -> str:
        text = file.read_text(encoding="utf-8")
        if file.suffix == ".ipynb":
            title, _, lesson = _markdown_of_notebook(text).partition("\n")
            course = _way(file, self.docs / "course.md")
            text = f"{title}\n\n> [Run this notebook]({course}) to see its output.\n{lesson}"
        if file.suffix in (".md", ".ipynb"):
            return f"---\norphan: true\n---\n{self._relinked(text, file, page)}"
        return (
            f"---\norphan: true\nnosearch: true\n---\n# {file.name}\n\n"
            f"This is `{file.relative_to(self.root).as_posix()}`. "
            f"[Download it]({_way(page, file)}).\n\n"
            + _fenced(text, "python" if file.suffix == ".py" else "text")
        )

    def _pack(self, folder: Path, path: Path) -> None:
        parts = [folder / name for name in _PROJECT] if folder == self.root else [folder]
        left_out = {self.generated, folder / "solutions"}  # students get the course without them
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
            for file in (file for part in parts for file in _files(part, left_out)):
                archive.write(file, path.stem / file.relative_to(folder))


def _files(path: Path, left_out: set[Path]) -> Iterator[Path]:
    if path.is_file():
        yield path
    elif path.is_dir() and path not in left_out and not path.name.startswith((".", "__")):
        for each in sorted(path.iterdir()):
            yield from _files(each, left_out)


def _markdown_of_notebook(text: str) -> str:
    cells = [(cell["cell_type"], "".join(cell["source"])) for cell in json.loads(text)["cells"]]
    return "\n\n".join(_fenced(cell, "python") if kind == "code" else cell for kind, cell in cells)


def _fenced(code: str, language: str) -> str:
    return f"````{language}\n{code.rstrip()}\n````\n"


def _way(page: Path, target: Path) -> str:
    return Path(os.path.relpath(target, page.parent)).as_posix()
