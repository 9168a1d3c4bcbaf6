"""Sphinx's settings for the manual, which ``make docs`` builds.

The pages are plain Markdown, so that they read well in the repository too. All that only the site
needs is here: its navigation, its formulas and its API reference.
"""

import inspect
import re
from importlib import import_module
from pathlib import Path

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml
from pygments.lexers.special import TextLexer
from sphinx.util.docutils import SphinxDirective

import qenv

HERE = Path(__file__).parent

project, version, copyright = "qenv", qenv.__version__, "The qenv authors"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_copybutton"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
html_theme, html_title = "furo", f"qenv {version}"
html_math_renderer = "mathml"
html_static_path, html_css_files = ["style"], ["manual.css"]
autodoc_typehints = "none"  # they name private aliases
autodoc_member_order = "bysource"
napoleon_use_ivar, napoleon_attr_annotations = True, False
toc_object_entries_show_parents = "hide"
# Under each of these pages, the navigation lists the pages in a folder that it links to.
PARENTS = {
    "reference/tasks": "tasks",
    "reference/api": "reference/api",
    "leaderboard": "leaderboard",
}


def links_in(page: str, text: str) -> list[str]:
    """Return the pages that some Markdown links to, in order, as paths from this folder."""
    targets = re.findall(r"\]\((?!http)([^)#]+)\.md[)#]", text)
    paths = ((HERE / page).parent.joinpath(target).resolve() for target in targets)
    return list(dict.fromkeys(path.relative_to(HERE).as_posix() for path in paths))


def toctree(pages: list[str], caption: str = "") -> str:
    options = [":hidden:", f":caption: {caption}"] if caption else [":hidden:"]
    return "\n".join(["\n```{toctree}", *options, "", *(f"/{page}" for page in pages), "```\n"])


def add_navigation(app, page, source):
    """Make the navigation from the links of the index. Sphinx warns of any page that it lacks."""
    if page == "index":
        parts = re.findall(r"^## (.*?)\n(.*?)(?=^## |\Z)", source[0], re.MULTILINE | re.DOTALL)
        source[0] += "".join(toctree(links_in(page, text), heading) for heading, text in parts)
    elif page in PARENTS:
        linked = links_in(page, source[0])
        source[0] += toctree([own for own in linked if own.startswith(f"{PARENTS[page]}/")])


class PublicNames(SphinxDirective):
    """Documents the functions and classes in a module's ``__all__``."""

    required_arguments = 1

    def run(self):
        module = import_module(name := self.arguments[0])
        values = {own: getattr(module, own) for own in module.__all__}
        entries = sorted((inspect.isclass(v), k, v) for k, v in values.items() if callable(v))
        lines = [f".. module:: {name}", ""]
        for is_class, own, value in entries:
            lines += class_entry(own, value) if is_class else [f".. autofunction:: {own}", ""]
        return self.parse_text_to_nodes("\n".join(["```{eval-rst}", *lines, "```"]))


def class_entry(name: str, cls: type) -> list[str]:
    """List a class with its own methods and properties. Its docstring has its plain fields."""
    ours = [base for base in cls.__mro__ if base.__module__.startswith("qenv")]
    members = {
        member
        for base in ours
        for member, value in vars(base).items()
        if not member.startswith("_") and hasattr(value, "__get__")
    }
    kind = "exception" if issubclass(cls, Exception) else "class"
    listed = [f"   :members: {', '.join(sorted(members))}"] if members else []
    return [f".. auto{kind}:: {name}", *listed, ""]


def without_signature(app, what, name, value, options, signature, returns):
    """Show no constructor for the classes that users are only handed."""
    handed = ("Bound", "Design", "Finding", "Question", "Responses", "Results", "Solution", "View")
    is_handed = name.startswith("qenv.evaluation.") or name.rpartition(".")[2] in handed
    return ("", None) if what == "class" and is_handed else None


def write_formula(translator, node):
    """Write a formula as MathML, which browsers typeset with no script and no network."""
    is_block = isinstance(node, nodes.math_block)
    formula = tex2mathml(node.astext().strip(), as_block=is_block)
    translator.body.append(f'<div class="formula">{formula}</div>' if is_block else formula)
    raise nodes.SkipNode


def setup(app):
    app.connect("source-read", add_navigation)
    app.connect("autodoc-process-signature", without_signature)
    app.add_lexer("csv", TextLexer)
    app.add_directive("public-names", PublicNames)
    app.add_html_math_renderer("mathml", (write_formula, None), (write_formula, None))
