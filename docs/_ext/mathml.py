"""Turn LaTeX into MathML while building, so that a browser needs no script to show it."""

import re

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.util import logging

logger = logging.getLogger(__name__)

# The converter leaves these to the browser, which spaces them unlike LaTeX.
SPACING = {
    r"<mi>&#x0007E;</mi>": "<mo>∼</mo>",
    r"<mi>(log|exp)</mi>": r'<mo lspace="0.17em" rspace="0.17em">\1</mo>',
    r'<mo stretchy="false">&#x0007C;': '<mo stretchy="false" lspace="0" rspace="0">|',
    r"<mo>&#x0002F;": '<mo lspace="0" rspace="0">/',
    r"<msup>(<mi>[^<]*</mi><mi>&#x02032;</mi>)</msup>": r"<mrow>\1</mrow>",  # a prime
}


def mathml(node, display):
    markup = convert(node.astext(), display=display)
    # The converter passes on what it does not know, and a reader would see it as it was typed.
    for unknown in re.findall(r">(\\[A-Za-z]+|&(?:amp;)?)<", markup):
        logger.warning("cannot turn %s into MathML", unknown, location=node)
    for pattern, spaced in SPACING.items():
        markup = re.sub(pattern, spaced, markup)
    return markup


def visit_inline(translator, node):
    translator.body.append(mathml(node, "inline"))
    raise nodes.SkipNode


def visit_block(translator, node):
    translator.body.append(translator.starttag(node, "div", CLASS="math"))
    translator.body.append(mathml(node, "block") + "</div>\n")
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (visit_inline, None), (visit_block, None))
    return {"parallel_read_safe": True}
