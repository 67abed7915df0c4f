"""Sphinx's settings. `build.py` gathers the pages and runs it."""

import kfarma

project = "kfarma"
release = kfarma.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx-mathjax-offline"]

myst_enable_extensions = ["attrs_inline", "dollarmath"]
myst_heading_anchors = 6  # the same anchors as in plain Markdown
myst_dmath_double_inline = True
myst_fence_as_directive = ["math"]

smartquotes = False
default_role = "code"
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give the types in words
napoleon_google_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]
toc_object_entries_show_parents = "hide"

html_title = f"kfarma {release}"
html_theme = "furo"
html_copy_source = False
html_show_copyright = False
html_static_path = ["static"]
html_css_files = ["site.css"]
