"""Warn if a built page or style sheet would load anything from the network."""

import re
from pathlib import Path

from sphinx.util import logging

logger = logging.getLogger(__name__)

REMOTE = re.compile(
    r"""(?:<\w[^<>]*\ssrc=|<link\s[^<>]*href=|url\(|@import\s)["']?((?:https?:)?//[^\s"')>]+)"""
)


def check(app, exception):
    for pattern in ("*.html", "*.css"):
        for path in Path(app.outdir).rglob(pattern):
            for address in REMOTE.findall(path.read_text("utf-8")):
                logger.warning("%s loads %s from the network", path.name, address)


def setup(app):
    app.connect("build-finished", check)
    return {"parallel_read_safe": True}
