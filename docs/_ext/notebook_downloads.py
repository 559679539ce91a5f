"""Offer each lesson as a Jupyter notebook."""


def setup(app):
    return {"parallel_read_safe": True}
