"""How Sphinx builds the manual as a site, for `make docs`.

The pages are plain Markdown, so that they read well in the repository too. What only Sphinx needs
is added here as they are read: the navigation, and the API reference.
"""

import dataclasses
import inspect
import re
import typing
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert

import redesign_opt as ro

DOCS = Path(__file__).parent

project = "redesign_opt"
release = ro.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
smartquotes_action = "D"  # dashes only: quoted values must stay fit to copy

default_role = "literal"  # docstrings put code between single backticks
add_module_names = False
autodoc_member_order = "bysource"
python_use_unqualified_type_names = True
maximum_signature_line_length = 90
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"{project} {release}"
html_math_renderer = "mathml"  # browsers draw it themselves, so the site works offline
html_static_path = html_css_files = ["site.css"]
html_show_copyright = False
html_copy_source = False


def with_navigation(index: str) -> str:
    """Add a table of contents for each section of the index, from the pages that it lists."""
    for section in index.split("\n## ")[1:]:
        caption = section.partition("\n")[0]
        pages = "\n".join(re.findall(r"^- \[.*?\]\((\S+)\.md\)", section, re.M))
        index += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n{pages}\n```\n"
    return index


def with_docstrings(api: str) -> str:
    """Link each name in the API's table, and add a section of docstrings for each of its rows."""
    for topic, listed in re.findall(r"^\| (.+) \| (`.+`) \|$", api, re.M):
        names = re.findall(r"`(\w+)`", listed)
        api = api.replace(listed, ", ".join(f"{{py:obj}}`~redesign_opt.{name}`" for name in names))
        api += f"\n## {topic}\n"
        api += "".join(autodoc(f"redesign_opt.{name}", getattr(ro, name)) for name in names)
    api += "\n## Records within results\n\nReach these through fields; do not import them.\n"
    return api + "".join(autodoc(f"{kind.__module__}.{kind.__name__}", kind) for kind in records())


def autodoc(name: str, thing: object) -> str:
    """Return the directive that shows a function's or a class's docstring."""
    if inspect.isfunction(thing):
        directive = f"autofunction:: {name}"
    elif dataclasses.is_dataclass(thing) and thing.__name__ in ro.__all__:
        directive = f"autoclass:: {name}\n   :members:\n   :inherited-members:"
    else:
        directive = f"autoclass:: {name}"
    return f"\n```{{eval-rst}}\n.. {directive}\n```\n"


def records() -> list[type]:
    """Return the classes that are not public, but that a public class's fields hold."""
    public = [getattr(ro, name) for name in ro.__all__]
    seen, waiting = set(), list(public)
    while waiting:
        kind = waiting.pop()
        waiting += typing.get_args(kind)
        if dataclasses.is_dataclass(kind) and kind not in seen:
            seen.add(kind)
            waiting += typing.get_type_hints(kind).values()
    held = [kind for kind in seen if kind not in public and not kind.__name__.startswith("_")]
    return sorted(held, key=lambda kind: kind.__name__)


def complete_page(app, page: str, source: list[str]) -> None:
    # The site has no page for a folder of the repository, so only the link's text stays.
    source[0] = re.sub(
        r"\[([^\]]+)\]\((\.\./[^)]+)\)",
        lambda link: link[1] if (DOCS / link[2]).is_dir() else link[0],
        source[0],
    )
    if page == "index":
        source[0] = with_navigation(source[0])
    elif page == "api":
        source[0] = with_docstrings(source[0])


def short_signature(app, what, name, thing, options, signature, returned):
    """Show a class's arguments without their types, which its fields give; and none of a result."""
    if what != "class" or not dataclasses.is_dataclass(thing):
        return None
    if not thing.__module__.startswith(("redesign_opt.problem", "redesign_opt.settings")):
        return "", None
    full = inspect.signature(thing)
    bare = [item.replace(annotation=item.empty) for item in full.parameters.values()]
    return re.sub(r"<.*?>", "...", str(inspect.Signature(bare))), None


def write_mathml(translator, node: nodes.Element) -> None:
    if isinstance(node, nodes.math_block):
        equation = convert(node.astext(), display="block")
        translator.body.append(f'<div class="math">{equation}</div>')
    else:
        translator.body.append(convert(node.astext()))
    raise nodes.SkipNode


def setup(app) -> None:
    app.connect("source-read", complete_page)
    app.connect("autodoc-process-signature", short_signature)
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
