"""Writes formulas as MathML, which browsers draw with no script and no network."""

import re

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.writers.html5 import HTML5Translator

# The converter leaves it to the browser to space these, and Chromium does not do it as TeX would.
_BAR = re.compile(r'<mo(?: (?!form)\w+="\w+")*>(&#x0007C;|&#x02016;)</mo>')
_FUNCTION = re.compile(r"<mi>([a-z]{2,})</mi>")


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (_write, None), (_write, None))
    app.config.html_math_renderer = "mathml"


def _write(translator: HTML5Translator, formula: nodes.Element) -> None:
    is_block = isinstance(formula, nodes.math_block)
    mathml = convert(formula.astext(), display="block" if is_block else "inline")
    if "\\" in mathml:  # the converter passes on what it does not know
        logging.getLogger(__name__).warning(
            "unknown command in the formula %s", formula.astext(), location=formula
        )
    mathml = _BAR.sub(r"<mi>\1</mi>", mathml)
    mathml = _FUNCTION.sub(r'<mo lspace="0.17em" rspace="0.17em">\1</mo>', mathml)
    translator.body.append(f'<div class="formula">{mathml}</div>' if is_block else mathml)
    raise nodes.SkipNode
