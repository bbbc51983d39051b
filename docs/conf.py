"""The settings of the manual's site, which `make docs` builds."""

import sys
from pathlib import Path

import sphinverse

sys.path.insert(0, str(Path(__file__).with_name("_site")))

project = "sphinverse"
release = sphinverse.__version__
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "numpydoc",
    "generated_pages",
]
myst_heading_anchors = 4
smartquotes = False  # a quoted word in a docstring is a string to type

default_role = "py:obj"
add_module_names = False
toc_object_entries_show_parents = "hide"
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give the types, with their units
autosummary_generate = False
numpydoc_show_class_members = False
numpydoc_class_members_toctree = False

html_theme = "furo"
html_title = f"sphinverse {release}"
html_css_files = ["manual.css"]
html_static_path = ["_site/manual.css"]
html_copy_source = False
html_show_copyright = False
