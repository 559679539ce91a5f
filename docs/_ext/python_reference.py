"""Write the Python reference from the docstrings, and warn of any public name that it lacks.

api.md lists the public names in tables. A page that holds the marker `<!-- names: TITLE -->` gets
the docstrings of the names in the section of api.md with that title, in the same order.
"""

import inspect
import re
from pathlib import Path

from docutils import nodes
from sphinx.util import logging
from sphinx.util.nodes import make_refnode

import gptem

logger = logging.getLogger(__name__)

MARKER = re.compile(r"<!-- names: (.+) -->")
EXPORTED = {name: getattr(gptem, name) for name in gptem.__all__}
MODULES = [gptem, *filter(inspect.ismodule, EXPORTED.values())]
# The first module that exports a name is the one under which the reference shows it.
HOME = {
    name: module
    for module in reversed(MODULES)
    for name in module.__all__
    if callable(getattr(module, name))
}
PUBLIC = [getattr(module, name) for name, module in HOME.items()]


def listed_names(app, title):
    """The names in the first column of the tables in one section of api.md."""
    text = Path(app.srcdir, "api.md").read_text("utf-8")
    section = re.search(rf"^## {re.escape(title)}\n(.*?)(?=^## |\Z)", text, re.M | re.S)[1]
    cells = re.findall(r"^\| (`.*?) \|", section, re.M)
    return [name for name in re.findall(r"`(\w+)`", " ".join(cells)) if name in HOME]


def has_own_docstring(kind, name, public_bases):
    member = inspect.getattr_static(kind, name, None)
    is_code = inspect.isroutine(member) or isinstance(member, property)
    is_new = all(member is not inspect.getattr_static(base, name, None) for base in public_bases)
    return is_code and is_new and bool(member.__doc__)


def directive(name):
    thing, path = getattr(HOME[name], name), f"{HOME[name].__name__}.{name}"
    if not inspect.isclass(thing):
        return f".. autofunction:: {path}\n"
    # A class shows what it inherits from internal classes. Public ones have their own entries.
    bases = thing.__mro__[1:]
    elsewhere = [base for base in bases if base in PUBLIC or "gptem" not in base.__module__]
    hidden = {parent.__name__ for base in elsewhere for parent in base.__mro__}
    lines = [f".. autoclass:: {path}", ":members:"]
    lines.append(f":inherited-members: {','.join(sorted(hidden))}")
    if public := [base for base in bases if base in PUBLIC]:
        # What overrides a public base's member, and has nothing to add, would repeat its text.
        inherited = {"tuning"}.union(*map(dir, public))
        repeated = [member for member in inherited if not has_own_docstring(thing, member, public)]
        lines += [":show-inheritance:", f":exclude-members: {','.join(sorted(repeated))}"]
    return "\n   ".join(lines) + "\n"


def fill_in(app, name, source):
    def entries(marker):
        app.env.note_dependency(str(Path(app.srcdir, "api.md")))
        return "```{eval-rst}\n" + "\n".join(map(directive, listed_names(app, marker[1]))) + "```"

    if name.startswith("reference/"):
        source[0] = MARKER.sub(entries, source[0])


def nearest_public_base(app, name, kind, options, bases):
    public = [base.__name__ for base in kind.__mro__[1:] if base in PUBLIC]
    bases[:] = [f":py:class:`~{HOME[base].__name__}.{base}`" for base in public[:1]]


def keep_formulas(app, what, name, thing, options, lines):
    """In a docstring, |K| is a determinant and 'x_ ' ends with a subscript. Neither is markup."""
    for k, line in enumerate(lines):
        parts = re.split(r"(`+[^`]*`+)", line)
        parts[::2] = [re.sub(r"\||(?<=\w)_(?!\w)", r"\\\g<0>", part) for part in parts[::2]]
        # Code may be followed by the s of a plural.
        parts[2::2] = [re.sub(r"^\w", r"\\ \g<0>", part) for part in parts[2::2]]
        lines[k] = "".join(parts)


def hide_factories(app, what, name, thing, options, signature, returns):
    """attrs shows a default that is made anew for each instance as NOTHING."""
    return signature and signature.replace("=NOTHING", "=..."), returns


def link_names(app, doctree, page):
    """Link public names to their entries. Outside api.md, a bare `fit` may be a mere word."""
    entries = app.env.domains["py"].objects
    for code in list(doctree.findall(nodes.literal)):
        found = re.fullmatch(r"(gptem\.)?(?:\w+\.)?(\w+)", code.astext())
        if not found or found[2] not in HOME:
            continue
        if isinstance(code.parent, nodes.reference | nodes.title):
            continue
        is_bare = found[0] == found[2]
        if found[1] or (is_bare and (page == "api" or found[2][0].isupper())):
            entry = entries.get(f"{HOME[found[2]].__name__}.{found[2]}")
            if entry:
                link = make_refnode(app.builder, page, entry.docname, entry.node_id, [])
                code.replace_self(link)
                link += code


def set_dashes(app, doctree, page):
    """Sphinx puts two hyphens after the name of an argument, and leaves them to smart quotes."""
    for text in list(doctree.findall(lambda node: isinstance(node, nodes.Text) and node == " -- ")):
        text.parent.replace(text, nodes.Text(" – "))


def check_coverage(app, env):
    for name, module in HOME.items():
        path, thing = f"{module.__name__}.{name}", getattr(module, name)
        if path not in env.domains["py"].objects:
            logger.warning("%s is public, but the reference lacks it: list it in api.md", path)
        if not thing.__doc__:
            logger.warning("%s is public, but has no docstring", path)


def setup(app):
    app.connect("source-read", fill_in)
    app.connect("autodoc-process-bases", nearest_public_base)
    app.connect("autodoc-process-docstring", keep_formulas, priority=400)  # before napoleon
    app.connect("autodoc-process-signature", hide_factories)
    app.connect("env-updated", check_coverage)
    app.connect("doctree-resolved", link_names)
    app.connect("doctree-resolved", set_dashes)
    return {"parallel_read_safe": True}
