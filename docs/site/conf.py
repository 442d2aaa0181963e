"""Sphinx's settings. The site's root is the project's, so links work here as they do in a clone.

Nothing is fetched from the web, and the site can be read and searched from disk.
"""

import inspect
import re
import shutil
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.util.inspect import stringify_signature

project = html_title = "lava-binops"
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/*.md", "tutorials/*"]
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
nb_execution_mode = "off"  # the notebooks are saved with their outputs

default_role = "code"
add_module_names = False
autodoc_default_options = {"members": True, "member-order": "bysource"}
autodoc_typehints = "none"  # the docstrings give the types, in words
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_math_renderer = "mathml"
html_copy_source = html_show_copyright = False
html_static_path = html_css_files = ["style.css"]


def menu(caption, pages):
    return "\n".join(["\n```{toctree}", ":hidden:", f":caption: {caption}", "", *pages, "```\n"])


def add_menus(app, name, source):
    """Make the site's menu from the README's tables of pages, so that they are listed once."""
    if name == root_doc:
        tutorials = sorted(Path(app.srcdir).glob("tutorials/*.ipynb"))
        tables = re.findall(r"^\| (\w+) .*\n((?:\|.*\n)+)", source[0].partition("## Docs")[2], re.M)
        menus = [menu(title, re.findall(r"\]\((\S+?)\.md\)", rows)) for title, rows in tables]
        course = ["The course <tutorials/README>", *(f"tutorials/{n.stem}" for n in tutorials)]
        menus.insert(1, menu("Tutorials", course))
        source[0] += "".join(menus)


def show_arguments(app, kind, name, value, *_):
    """Lava's metaclass hides the arguments of a Process behind ``*args`` and ``**kwargs``."""
    if kind == "class" and type(value) is not type:
        signature = inspect.signature(value.__init__.__get__(value))
        return stringify_signature(signature, show_annotation=False).partition(" ->")[0], None
    return None


def write_mathml(translator, node):
    display = "block" if isinstance(node, nodes.math_block) else "inline"
    translator.body.append(convert(node.astext(), display=display))
    raise nodes.SkipNode


def add_index(app, error):
    if not error:
        shutil.copy(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
    app.connect("source-read", add_menus)
    app.connect("autodoc-process-signature", show_arguments)
    app.connect("build-finished", add_index)
