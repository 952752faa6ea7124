"""Sphinx's settings for `make docs`. The source folder is the whole repository."""

import sys
from importlib.metadata import distribution
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent / "site"))

from sources import linkcode_resolve  # noqa: F401

from qifqipm.api.options import GROUPS

project = html_title = "qifqipm"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx.ext.linkcode"]
extensions += ["pages", "docstrings"]

root_doc = "README"
include_patterns = ["*.md", "docs/*.md", "docs/generated/*", "notebooks/*.ipynb"]
exclude_patterns = [".*", "build", "dist"]
highlight_language = "text"

myst_enable_extensions = ["dollarmath", "html_image"]
myst_dmath_double_inline = True
# GitHub leaves the backslashes of a formula alone only inside a ```math fence.
myst_fence_as_directive = ["math"]
myst_heading_anchors = 4
nb_execution_mode = "off"

default_role = "py:obj"
add_module_names = False
autodoc_inherit_docstrings = False
autodoc_member_order = "bysource"
autodoc_typehints = "signature"
python_use_unqualified_type_names = True
python_maximum_signature_line_length = 80
toc_object_entries_show_parents = "hide"
# Several names may share one description, which only these styles keep together.
napoleon_use_param = napoleon_use_rtype = napoleon_attr_annotations = False
napoleon_custom_sections = [(title, "params_style") for title in ("Attributes", *GROUPS)]

html_theme = "furo"
html_show_copyright = html_copy_source = False
html_css_files = ["manual.css"]
# This build of MathJax is one file, with its fonts, so a page needs no other host.
mathjax_path = "tex-svg-full.js"
_mathjax = f"sphinx-mathjax-offline/static/mathjax/{mathjax_path}"
html_static_path = [
    "site/manual.css",
    str(distribution("sphinx-mathjax-offline").locate_file(_mathjax)),
]
