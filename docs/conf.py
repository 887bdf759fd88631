"""The manual as a site: ``python -m sphinx -W docs build/site``. It needs no network.

The pages are plain Markdown, so that they also read well in the repository. What only the site
needs, such as menus and links to the reference, is added here as they are read.
"""

import inspect
import re
import runpy
import textwrap

import networkx as nx
from docutils import nodes
from sphinx import addnodes

import posetiso
from posetiso import catalogue, estimators, losses, plot, shapes

project = "posetiso"
release = posetiso.__version__
extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc", "sphinx.ext.autosummary"]
templates_path = ["_templates"]
exclude_patterns = ["_templates"]
default_role = "py:obj"
myst_heading_anchors = 3

autodoc_typehints = "none"  # the docstrings give types in words
autodoc_preserve_defaults = True
numpydoc_show_class_members = False  # the page's own menu lists them
toc_object_entries_show_parents = "hide"

html_title = f"posetiso {release}"
html_theme = "pydata_sphinx_theme"
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_copy_source = False
html_show_copyright = False
html_sidebars = {"index": [], "gallery": []}
html_theme_options = {
    "navbar_align": "left",
    "secondary_sidebar_items": ["page-toc"],
    "show_toc_level": 2,
    "footer_start": [],
}

MODULES = (posetiso, losses, shapes, estimators, plot, catalogue)
#: The full name behind each way in which a page may spell a public name, as ``plot.fit``.
FULL_NAMES = {
    spelling: f"{module.__name__}.{name}"
    for module in MODULES
    for name in module.__all__
    for spelling in (name, f"{module.__name__.split('.')[-1]}.{name}")
    if spelling != name or module not in (plot, catalogue)  # a bare "fit" or "grid" is ambiguous
} | {"fit": "posetiso.Fit"}


def add_menu(app, page, source):
    """Make the links that start the table rows after ``<!-- menu -->`` this page's children."""
    _, _, tables = source[0].partition("<!-- menu -->")
    children = re.findall(r"^\| \[(.*?)\]\((.*?)\.(?:md|rst)\)", tables, re.MULTILINE)
    if children:
        entries = "\n".join(f"{title} <{path}>" for title, path in children)
        source[0] += f"\n```{{toctree}}\n:hidden:\n\n{entries}\n```\n"


def add_gallery(app, page, source):
    """Replace ``<!-- gallery -->`` by thumbnails, and a section for each picture with its code."""
    if "<!-- gallery -->" not in source[0]:
        return
    script = app.srcdir.parent / "examples" / "gallery.py"
    app.env.note_dependency(script)
    thumbnails, sections = [], []
    for draw in runpy.run_path(str(script))["PICTURES"]:
        name = draw.__name__
        title, _, caption = inspect.getdoc(draw).partition("\n\n")
        picture = f"![{title}](images/gallery/{name}.png)"
        body = textwrap.dedent(inspect.getsource(draw).split('"""\n', 1)[1])
        code = re.sub(r"^return |  # fmt: skip", "", body, flags=re.MULTILINE)
        thumbnails.append(f"[{picture} {title}](#{name})")
        sections.append(f"({name})=\n## {title}\n\n{caption}\n\n{picture}\n\n```python\n{code}```")
    grid = "```{container} thumbnails\n" + "\n\n".join(thumbnails) + "\n```"
    source[0] = source[0].replace("<!-- gallery -->", "\n\n".join([grid, *sections]))


def link_public_names(app, tree):
    """Link inline code that is a public name, or a call of one, to its reference page."""
    for code in list(tree.findall(nodes.literal)):
        if isinstance(code.parent, nodes.reference | nodes.title | addnodes.pending_xref):
            continue
        spelled = code.astext().split("(")[0]
        owner, _, member = spelled.rpartition(".")
        if spelled in FULL_NAMES and spelled != "fit":
            target = FULL_NAMES[spelled]
        elif owner in FULL_NAMES:
            target = f"{FULL_NAMES[owner]}.{member}"
        else:
            continue
        link = addnodes.pending_xref("", refdomain="py", reftype="obj", reftarget=target)
        code.replace_self(link)
        link += code


def skip_member(app, what, name, member, skip, options):
    """Leave NetworkX's and scikit-learn's members to their own manuals."""
    function = getattr(member, "fget", None) or getattr(member, "func", member)
    is_ours = str(getattr(function, "__module__", "")).startswith("posetiso")
    is_internal = name in ("of_domain", "get_params", "set_params")
    return skip or not is_ours or is_internal or hasattr(nx.DiGraph, name)


def show_own_signature(app, what, name, item, options, signature, returns):
    """Show a poset's ``__init__``, and not the ``__new__`` that it inherits from NetworkX."""
    if not (inspect.isclass(item) and issubclass(item, nx.DiGraph)):
        return None
    _, *parameters = inspect.signature(item.__init__).parameters.values()
    untyped = [parameter.replace(annotation=parameter.empty) for parameter in parameters]
    return str(inspect.Signature(untyped)), None


def setup(app):
    app.connect("source-read", add_menu)
    app.connect("source-read", add_gallery)
    app.connect("doctree-read", link_public_names)
    app.connect("autodoc-skip-member", skip_member)
    app.connect("autodoc-process-signature", show_own_signature, priority=0)
