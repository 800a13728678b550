"""The site's own extensions, on a tiny project. `.ci/run` builds the real site."""

import json
import re
import shutil
import subprocess
import sys
import zipfile

import pytest

from tests.test_docs import ROOT

pytest.importorskip("myst_parser", reason="the docs extra is not installed")

CELLS = [("markdown", "# Lesson\n\nSee [the code](kit.py)."), ("code", "answer = 6 * 7")]
FILES = {
    "course/lesson.ipynb": json.dumps(
        {"cells": [{"cell_type": kind, "source": [text]} for kind, text in CELLS]}
    ),
    "docs/course.md": "---\norphan: true\n---\n# How to run the lessons\n",
    "course/kit.py": "def check(): ...\n",
    "course/solutions/lesson.md": "# Answers\n",
    "course/__pycache__/kit.pyc": "",
}


def build(folder, text):
    shutil.copytree(ROOT / "docs" / "_site", folder / "docs" / "_site")
    shutil.copy(ROOT / "docs" / "conf.py", folder / "docs")
    for name, content in (FILES | {"docs/index.md": f"# Home\n\n{text}\n"}).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(content, encoding="utf-8")
    command = [sys.executable, "-m", "sphinx", "-EWq", "docs", "site"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def test_what_a_page_links_to_is_on_the_site(tmp_path):
    run = build(tmp_path, "[Read](../course/lesson.ipynb) or [take](../course) it: $x^2$.")
    assert run.returncode == 0, run.stderr

    def follow(page, words):
        link = re.search(rf'href="([^"]*)"[^>]*><span[^>]*>{words}<', page.read_text("utf-8"))
        return page.parent / link[1]

    home = tmp_path / "site" / "index.html"
    lesson = follow(home, "Read")
    assert "answer = 6 * 7" in re.sub("<.*?>", "", lesson.read_text("utf-8"))
    assert follow(follow(lesson, "the code"), "Download it").read_text() == FILES["course/kit.py"]
    with zipfile.ZipFile(follow(home, "take")) as archive:
        assert archive.namelist() == ["course/kit.py", "course/lesson.ipynb"]
    assert "<msup><mi>x</mi><mn>2</mn></msup>" in home.read_text("utf-8")


def test_a_broken_link_in_raw_html_alone_fails_the_build(tmp_path):
    run = build(tmp_path, '<a href="gone.html">a page</a>')
    assert run.returncode != 0
    assert "broken link to gone.html" in run.stderr


def test_each_kind_of_fault_is_reported(tmp_path):
    faults = {
        "gone.md": "[a page](gone.md)",
        "nowhere": "[an anchor](index.md#nowhere)",
        "gone.png": "![a picture](gone.png)",
        "gone.py": "[a source file](../course/gone.py)",
        "unheardof": r"$\unheardof{x}$",
        "needs a network": '<script src="https://example.invalid/script.js"></script>',
    }
    run = build(tmp_path, "\n\n".join(faults.values()))
    assert run.returncode != 0
    assert [words for words in faults if words not in run.stderr] == []
