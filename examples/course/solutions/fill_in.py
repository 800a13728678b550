"""Write the six notebooks with their solutions put in: python fill_in.py FOLDER"""

import argparse
import re
import shutil
from pathlib import Path
from typing import Any

import nbformat

SOLUTIONS = Path(__file__).resolve().parent
COURSE = SOLUTIONS.parent
ANSWER = re.compile(r"^## Exercise (\d+)\b.*?^```python\n(.*?)\n```", re.MULTILINE | re.DOTALL)


def solved(lesson: Path) -> Any:
    """The notebook, in which each cell tagged exercise-N holds the code under "## Exercise N"."""
    text = (SOLUTIONS / f"{lesson.stem}.md").read_text(encoding="utf-8")
    answers = {f"exercise-{number}": code for number, code in ANSWER.findall(text)}
    notebook = nbformat.read(lesson, as_version=4)
    for cell in notebook.cells:
        for tag in cell.metadata.get("tags", []):
            if tag.startswith("exercise-"):
                cell.source = answers[tag]
    return notebook


def main() -> None:
    parser = argparse.ArgumentParser(description="Write the notebooks with their solutions put in.")
    parser.add_argument("folder", type=Path, help="a new folder for them")
    folder = parser.parse_args().folder
    if folder.exists():
        parser.error(f"{folder} exists. Name a new folder, so that nobody's work is overwritten.")
    shutil.copytree(COURSE / "coursekit", folder / "coursekit")
    for lesson in sorted(COURSE.glob("*.ipynb")):
        nbformat.write(solved(lesson), folder / lesson.name)
        print(folder / lesson.name)


if __name__ == "__main__":
    main()
