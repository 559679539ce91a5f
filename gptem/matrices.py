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


def with_precision(normals: Floats, precision: Floats) -> Floats:
    """Turn rows of independent normals into rows with this precision matrix."""
    return normals @ np.linalg.cholesky(np.linalg.inv(precision)).T


def shared_rows(values: Floats) -> Floats:
    """For each pair of columns, the number of rows in which neither is NaN."""
    seen = (~np.isnan(values)).astype(float)
    return seen.T @ seen


def pairwise_correlations(values: Floats, fewest: int) -> Floats:
    """Over those rows; 0 for columns that share fewer than `fewest`, or barely vary in them."""
    centred = values - np.nanmean(values, axis=0)
    seen, filled = (~np.isnan(values)).astype(float), np.nan_to_num(centred)
    count, total = shared_rows(values), filled.T @ seen
    variance = count * (filled.T**2 @ seen) - total**2  # times count², over the shared rows
    covariance = count * (filled.T @ filled) - total * total.T
    varies = variance > 1e-6 * count**2 * np.nanvar(values, axis=0)[:, None]
    is_known = (count >= fewest) & varies & varies.T
    return is_known * covariance / np.sqrt(np.where(is_known, variance * variance.T, 1.0))
