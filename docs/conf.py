"""Settings of the site that `make docs` builds."""

from docutils.nodes import SkipNode
from docutils.utils.math.latex2mathml import tex2mathml

import boostpm

project, author, release = "boostpm", "The boostpm developers", boostpm.__version__
html_title, html_theme, html_show_copyright = f"boostpm {release}", "furo", False

extensions = ["myst_parser", "numpydoc", "sphinx.ext.autosummary"]
myst_heading_anchors, myst_enable_extensions = 3, ["dollarmath"]
default_role = "literal"  # docstrings put code between single backticks
autodoc_typehints = "none"  # the docstrings give the types in words
templates_path = exclude_patterns = ["_templates"]
numpydoc_show_class_members = False
html_math_renderer = "mathml"


def write_formula(writer, node):
    is_block = node.tagname == "math_block"
    formula = tex2mathml(node.astext(), as_block=is_block)
    writer.body.append(f"<p>{formula}</p>" if is_block else formula)
    raise SkipNode


def setup(app):
    """Browsers draw MathML by themselves, where MathJax would need the internet."""
    app.add_html_math_renderer("mathml", (write_formula, None), (write_formula, None))
