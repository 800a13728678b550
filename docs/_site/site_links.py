"""Warns of each link in the finished site that leads nowhere, and of anything that needs a network.

Sphinx checks the links that it makes itself. This also sees those in raw HTML, and in the theme.
"""

import html
import re
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote, urlsplit

from sphinx.application import Sphinx
from sphinx.util import logging

_LINK = re.compile(r'<(\w+)\s(?:[^<>]*?\s)?(?:href|src)="([^"]*)"')
_ID = re.compile(r'\sid="([^"]*)"')


def setup(app: Sphinx) -> None:
    app.connect("build-finished", _warn)


def _warn(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        site = Path(app.outdir).resolve()
        for fault in _faults([site / f"{name}.html" for name in ("search", *app.env.found_docs)]):
            logging.getLogger(__name__).warning(fault)


def _faults(pages: list[Path]) -> Iterator[str]:
    texts = {page: page.read_text(encoding="utf-8") for page in sorted(pages)}
    anchors = {page: {"", *_ID.findall(text)} for page, text in texts.items()}
    for page, text in texts.items():
        for tag, link in sorted(set(_LINK.findall(text))):
            url = urlsplit(html.unescape(link))
            if url.scheme or url.netloc:
                if tag != "a":
                    yield f"{page} needs a network for {link}"
                continue
            target = (page.parent / unquote(url.path)).resolve() if url.path else page
            is_anchored = tag == "a" and target in anchors
            if not target.is_file() or (is_anchored and url.fragment not in anchors[target]):
                yield f"{page} has a broken link to {link}"
