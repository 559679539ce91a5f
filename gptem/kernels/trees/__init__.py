"""Kernels for the shape of a tree: its clades, heights and parts."""
