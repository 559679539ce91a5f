"""Kernels for graphs and their G-Wishart precision matrices."""
