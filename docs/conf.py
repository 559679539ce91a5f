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
    # The rest are in _ext.
    "command_reference",
    "mathml",
    "notebook_downloads",
    "offline",
    "python_reference",
]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4

# A lesson runs, with its solutions, whenever it has changed. An error in one ends the build.
nb_execution_mode = "auto"
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_execution_show_tb = True
nb_execution_timeout = 300
nb_merge_streams = True
nb_code_prompt_show = "Show the code"
nb_code_prompt_hide = "Hide the code"

default_role = "code"  # what single backticks mean in a docstring
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_attr_annotations = False
napoleon_numpy_docstring = False
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

# Smart quotes would turn the `--` of an option, or of a pair of traits, into a dash.
smartquotes = False
highlight_language = "none"

html_theme = "furo"
html_title = f"gptem {release}"
html_math_renderer = "mathml"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_copy_source = False
html_show_copyright = False
