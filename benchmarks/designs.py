"""Precision matrices and trees to simulate from."""

import numpy as np

import gptem
from gptem.arrays import Floats


def sparse_precision(p: int, degree: float = 3.0) -> Floats:
    """A random graph of this mean degree, with partial correlations of about ±0.25."""
    rng = np.random.default_rng(p)
    upper = np.triu(rng.random((p, p)) < degree / (p - 1), 1) * rng.choice([-1.0, 1.0], (p, p))
    matrix = upper + upper.T
    return np.eye(p) + matrix / (0.3 - np.linalg.eigvalsh(matrix)[0])


def one_factor_precision(p: int) -> Floats:
    """All correlations are 0.95."""
    precision = np.linalg.inv(0.05 * np.eye(p) + 0.95)
    return (precision + precision.T) / 2


def balanced_tree(n: int) -> gptem.Tree:
    return _tree(n, n + np.arange(2 * n - 2) // 2)


def ladder_tree(n: int) -> gptem.Tree:
    return _tree(n, np.array([n, *range(n, 2 * n - 1), *range(n + 1, 2 * n - 1)]))


def _tree(n: int, parent: np.ndarray) -> gptem.Tree:
    length = np.append(np.full(2 * n - 2, 0.1), 0)
    return gptem.Tree([f"t{k}" for k in range(n)], np.append(parent, -1), length)
