"""Offer each lesson as a Jupyter notebook that has not been run yet."""

from pathlib import Path

import nbformat
from docutils import nodes
from myst_nb.core.read import is_myst_markdown_notebook, read_myst_markdown_notebook


def add_download(app, doctree):
    name = app.env.docname
    text = Path(app.env.doc2path(name)).read_text("utf-8")
    if not is_myst_markdown_notebook(text):
        return
    notebook = read_myst_markdown_notebook(text)
    for cell in notebook.cells:
        if {"hide-cell", "hide-input"} & set(cell.metadata.get("tags", ())):
            cell.metadata["jupyter"] = {"source_hidden": True}  # Jupyter folds these
    path = Path(app.outdir, f"{name}.ipynb")
    path.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(notebook, path)
    link = f'<p><a href="{path.name}" download>Download this lesson as a notebook</a></p>'
    title = doctree.next_node(nodes.title)
    title.parent.insert(title.parent.index(title) + 1, nodes.raw("", link, format="html"))


def setup(app):
    app.connect("doctree-read", add_download)
    return {"parallel_read_safe": True}
