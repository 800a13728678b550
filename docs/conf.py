"""How Sphinx builds the site: `sphinx-build -EW docs site`. Our own extensions are in _site/."""

import sys
from pathlib import Path

import bbtemplate

sys.path.insert(0, str(Path(__file__).parent / "_site"))

project = "bbtemplate"
release = bbtemplate.__version__
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
    "site_docstrings",
    "site_files",
    "site_formulas",
    "site_links",
    "site_tree",
]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
smartquotes_action = "D"  # dashes only: the value "best" must keep the quotes that Python takes

default_role = "py:obj"  # a name in backticks becomes a link, if the reference has it
add_module_names = False
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings say it in words
napoleon_custom_sections = [("Attributes", "params_style")]
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"{project} {release}"
html_static_path = ["_site/style.css"]
html_css_files = ["style.css"]
html_copy_source = html_show_copyright = False
copybutton_exclude = ".linenos, .gp, .go"  # prompts and output
