"""Trees, trait tables and alignments: the values, their readers and writers, and name matching."""

from gptem.data.alignment import Alignment
from gptem.data.checks import check_scales
from gptem.data.dataset import Dataset, Source
from gptem.data.loading import load_dataset
from gptem.data.readers.alignments.sources import read_alignment
from gptem.data.readers.tables.traits import read_traits
from gptem.data.readers.trees.sources import read_tree, read_trees
from gptem.data.table import TraitTable
from gptem.data.tree import Tree
from gptem.data.writers import NEXUS_TREES_END, nexus_tree_line, nexus_trees_header, write_table

__all__ = [
    "NEXUS_TREES_END",
    "Alignment",
    "Dataset",
    "Source",
    "TraitTable",
    "Tree",
    "check_scales",
    "load_dataset",
    "nexus_tree_line",
    "nexus_trees_header",
    "read_alignment",
    "read_traits",
    "read_tree",
    "read_trees",
    "write_table",
]
