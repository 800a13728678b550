"""The manual is run and its links are followed.

The `python` blocks of a page run in order, in one namespace and an empty folder. A `text` block
that directly follows one is what it prints, with `...` for whatever varies.
"""

import doctest
import json
import os
import re
import subprocess
import sys
import sysconfig
import textwrap
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

import pytest

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

FENCE = re.compile(r"^( *)```(\w*)[^\n]*\n(.*?)^\1```[ ]*$", re.MULTILINE | re.DOTALL)
LINK = re.compile(r"""\]\(([^)\s]+)[^)]*\)|^\[[^\]]+\]: +(\S+)|(?:src|href)="([^"]+)\"""", re.M)
PATH = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])  # as if activated
END_OF_BLOCK = "\x1e"
DRIVER = f"""
for _source, _page in __import__("json").load(__import__("sys").stdin):
    exec(compile(_source, _page, "exec"))
    print(end={END_OF_BLOCK!r}, flush=True)
"""


class Block(NamedTuple):
    line: int
    source: str
    shown: str | None


def python_blocks(text):
    fences = list(FENCE.finditer(text))
    for fence, following in zip(fences, [*fences[1:], None], strict=False):
        if fence[2] == "python":
            adjoins = following and not text[fence.end() : following.start()].strip()
            shown = textwrap.dedent(following[3]) if adjoins and following[2] == "text" else None
            yield Block(text.count("\n", 0, fence.start(3)), textwrap.dedent(fence[3]), shown)


def failures_of_blocks(page, folder):
    blocks = list(python_blocks(page.read_text(encoding="utf-8")))
    if not blocks:
        return []
    # Blank lines in front make a traceback point at the page's own lines.
    sources = [("\n" * block.line + block.source, str(page)) for block in blocks]
    run = subprocess.run(
        [sys.executable, "-c", DRIVER],
        input=json.dumps(sources),
        cwd=folder,
        env=os.environ | {"MPLBACKEND": "Agg", "PYTHONUTF8": "1", "PATH": PATH},
        capture_output=True,
        encoding="utf-8",
        timeout=200,
    )
    *outputs, _ = run.stdout.split(END_OF_BLOCK)
    if run.returncode or len(outputs) != len(blocks):
        return [f"only {len(outputs)} of {len(blocks)} blocks ran:\n{run.stderr}"]
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    return [
        f"the block at line {block.line} printed\n{output}but the page shows\n{block.shown}"
        for block, output in zip(blocks, outputs, strict=True)
        if block.shown and not doctest.OutputChecker().check_output(block.shown, output, flags)
    ]


def prose_of(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


def anchors_of(page):
    headings = re.findall(r"^#+ +(.*)", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def broken_links(page):
    broken = []
    for match in LINK.finditer(re.sub(r"`[^`\n]*`", "", prose_of(page))):
        link = match[match.lastindex]
        if not re.match(r"[a-z]+:", link):
            path, _, anchor = unquote(link).partition("#")
            target = page.parent / path if path else page
            has_headings = anchor and target.suffix == ".md"
            if not target.exists() or (has_headings and anchor not in anchors_of(target)):
                broken.append(link)
    return broken


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_code_of_a_page_runs_and_prints_what_the_page_shows(page, tmp_path):
    failures = failures_of_blocks(page, tmp_path)
    assert not failures, "\n".join(failures)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_and_images_of_a_page_resolve(page):
    assert broken_links(page) == []


def test_each_page_that_the_code_names_exists():
    sources = [*ROOT.glob("bbtemplate/**/*.py"), *ROOT.glob("lipschitz_simplex/**/*.py")]
    code = "".join(source.read_text(encoding="utf-8") for source in sources)
    named = set(re.findall(r"docs/[\w-]+\.md", code))
    assert named
    assert [name for name in named if not (ROOT / name).exists()] == []


@pytest.mark.parametrize(
    ("ending", "complaint"),
    [
        ("```python\nprint(x, 0.37)\n```\n\n```text\n2 0...\n```\n", None),
        ("```python\nprint(x)\n```\nUnrelated:\n```text\n3\n```\n", None),
        ("```python\nprint(x)\n```\n\n```text\n3\n```\n", "printed\n2\nbut the page shows\n3"),
        ("```python\nx / 0\n```\n", 'page.md", line 5'),
        ("```python\nraise SystemExit\n```\n", "only 1 of 2 blocks ran"),
    ],
)
def test_a_wrong_block_is_noticed(ending, complaint, tmp_path):
    page = tmp_path / "page.md"
    page.write_text("```python\nx = 2\n```\n" + ending)
    failures = failures_of_blocks(page, tmp_path)
    assert [complaint in failure for failure in failures] == ([True] if complaint else [])


def test_a_broken_link_is_noticed(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("# The `x` rule\n[a](#the-x-rule) [b](page.md#y) ![c](c.png) `f[0](x)`\n")
    assert broken_links(page) == ["page.md#y", "c.png"]
