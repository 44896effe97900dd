"""The settings of `make docs`.

The site is built from the repository's root, so a page's links also work on a forge.
"""

from rmtspca import __version__ as release  # noqa: F401

project = "rmtspca"
copyright = "the rmtspca contributors"
root_doc = "docs/index"
include_patterns = ["*.md", "docs/*.md", "config/README.md"]
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 3
default_role = "code"
autodoc_typehints = "none"
autodoc_preserve_defaults = True
# Plain lists, since Sphinx's own fields mangle names that share a line or end in an underscore.
napoleon_use_param = False
napoleon_custom_sections = [("Attributes", "params_style")]
html_theme = "furo"
