"""Kernels for DNA on a tree, and the walk that updates the tree with it."""
