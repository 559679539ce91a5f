"""Functions of a matrix over the traits, or of a stack of them."""

import numpy as np

from gptem.arrays import Array, Floats


def pair_entries(matrices: Array) -> Array:
    """The entries above the diagonal, row by row: the order of pairs in every table."""
    i, j = np.triu_indices(matrices.shape[-1], 1)
    return matrices[..., i, j]


def diagonals(matrices: Array) -> Array:
    return np.diagonal(matrices, axis1=-2, axis2=-1)


def to_unit_diagonal(matrices: Array) -> Floats:
    """Turn covariances into correlations."""
    scale = diagonals(matrices) ** -0.5
    return matrices * scale[..., :, None] * scale[..., None, :]


def correlations(precisions: Array) -> Floats:
    return to_unit_diagonal(np.linalg.inv(precisions))


def partial_correlations(precisions: Array) -> Floats:
    return 2 * np.eye(precisions.shape[-1]) - to_unit_diagonal(precisions)
