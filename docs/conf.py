"""Settings of the site that `make docs` builds."""

import boostpm

project, author, release = "boostpm", "The boostpm developers", boostpm.__version__
html_title, html_theme, html_show_copyright = f"boostpm {release}", "furo", False

extensions = ["myst_parser", "numpydoc", "sphinx.ext.autosummary"]
myst_heading_anchors, myst_enable_extensions = 3, ["dollarmath"]
default_role = "literal"  # docstrings put code between single backticks
autodoc_typehints = "none"  # the docstrings give the types in words
templates_path = exclude_patterns = ["_templates"]
numpydoc_show_class_members = False
