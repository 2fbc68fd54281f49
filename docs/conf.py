"""The site of the manual, the API reference and the studies. Its source folder is the project's root."""

from bayes_srgm import __version__

project = "bayes-srgm"
release = __version__
root_doc = "docs/index"
include_patterns = ["README.md", "docs/*.md", "docs/api/*.rst", "reports/*.md"]
templates_path = ["templates"]
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]

myst_enable_extensions = ["html_image"]
myst_heading_anchors = 3
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give the types, in plainer words
napoleon_use_ivar = True
napoleon_use_param = False
napoleon_use_rtype = False

html_theme = "furo"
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
