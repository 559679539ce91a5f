"""How Sphinx builds the manual. contributing.md gives the command."""

import sys
from pathlib import Path

import gptem

sys.path.insert(0, str(Path(__file__).parent / "_ext"))

project = "gptem"
author = "The gptem developers"
release = gptem.__version__

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "mathml",
    "notebooks",
]
exclude_patterns = ["_ext", "images/*.py"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4

# Every build from scratch runs the lessons and their solutions, and an error in one ends it.
nb_execution_mode = "auto"
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_execution_show_tb = True
nb_execution_timeout = 300
nb_merge_streams = True

html_theme = "furo"
html_title = f"gptem {release}"
html_math_renderer = "mathml"
html_show_copyright = False
