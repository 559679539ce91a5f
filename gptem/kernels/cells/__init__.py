"""Kernels for cells that show a latent value only in part, such as states."""
