"""Sphinx's settings. `python start.py docs` builds the site, and any warning fails the build."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from pygments.lexers import TextLexer
from sphinx.highlighting import lexers

import invopt

project = html_title = "invopt"
release = invopt.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "docs.reference.generate"]
myst_heading_anchors = 4  # as on GitHub, so that one link works there and here
default_role = "literal"  # backticks in a docstring mean what they do in Markdown
highlight_language = "text"
lexers["csv"] = TextLexer()  # GitHub knows this language, and Pygments does not
autodoc_typehints = "none"  # the docstrings give the types in words
smartquotes = False  # a value that is copied from a page must keep its straight quotes

html_theme = "furo"  # it loads no font or script from another host
html_show_copyright = html_copy_source = False
