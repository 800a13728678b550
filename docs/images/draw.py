"""Draws the pictures in this folder again, but for study.png, which the study writes.

All but cones.png come from the code on their pages. tree.png needs Chromium on the PATH.
"""

import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

IMAGES = Path(__file__).resolve().parent
DOCS = IMAGES.parent
sys.path.insert(0, str(DOCS / "_site"))

from page_code import TREE_STEP, run_page  # noqa: E402


def photograph(address: str, picture: Path, profile: Path) -> None:
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        sys.exit(f"{picture.name} needs Chromium, which is not on the PATH.")
    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-background-networking",
        "--disable-component-update",
        "--window-size=1150,500",
        "--force-device-scale-factor=1.5",
        f"--user-data-dir={profile}",
        f"--screenshot={picture}",
    ]
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    subprocess.run([chromium, *flags, *as_root, address], check=True, capture_output=True)


runpy.run_path(str(IMAGES / "cones.py"))
with TemporaryDirectory() as name:
    folder = Path(name)
    shutil.copy(run_page(DOCS / "tutorial.md", folder, until="history.png"), IMAGES)
    shutil.copy(run_page(DOCS / "simplicial.md", folder, until="partition.png"), IMAGES)
    tree = (folder / "tree.html").as_uri()
    photograph(f"{tree}#step={TREE_STEP}", IMAGES / "tree.png", folder / "profile")
