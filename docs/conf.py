"""The site of the manual, the API reference and the studies. Its source folder is the project's root."""

from pathlib import Path

import bayes_srgm

project = "bayes-srgm"
release = bayes_srgm.__version__
root_doc = "docs/index"
include_patterns = ["README.md", "docs/*.md", "docs/api/*.rst", "reports/*.md"]
templates_path = [str(Path(__file__).with_name("templates"))]
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]

myst_enable_extensions = ["html_image"]
myst_heading_anchors = 3
default_role = "literal"
# `fit` and `Fit` would share a page on a disk that ignores letter case.
autosummary_filename_map = {
    f"bayes_srgm.{name}": f"bayes_srgm.{name}-type" for name in bayes_srgm.__all__ if name[0].isupper()
}
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give the types, in plainer words
napoleon_custom_sections = [("Attributes", "params_style")]  # the default misreads several names on one line
napoleon_use_param = False
napoleon_use_rtype = False

html_theme = "furo"
html_static_path = ["static"]
html_css_files = ["wrap.css"]
html_title = project
html_show_copyright = False
html_copy_source = False


def _without_constructor(app, what, name, thing, options, signature, returns):
    """Users get a result type, and do not build it."""
    if what == "class" and signature and "Parameters\n" not in (thing.__doc__ or ""):
        return "", None
    return None


def setup(app):
    app.connect("autodoc-process-signature", _without_constructor)
