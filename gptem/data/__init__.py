"""Trees, trait tables and alignments: the values, their readers and writers, and name matching."""

from gptem.data.alignment import Alignment
from gptem.data.dataset import Dataset, Source
from gptem.data.table import TraitTable
from gptem.data.tree import Tree

__all__ = ["Alignment", "Dataset", "Source", "TraitTable", "Tree"]
