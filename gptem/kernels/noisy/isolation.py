"""One trait given the others, as a scalar Brownian motion that is seen with noise.

Let x be what has evolved, with precision K, and e a row's residual, with precision Γ. For trait j,
x_j + Σ_k x_k K_jk / K_jj is a Brownian motion of rate 1 / K_jj, where the sum is over the other
traits. The same combination of e, under Γ, is independent noise of variance 1 / Γ_jj. So the
trait's observed value plus those two sums needs only scalar passes over the tree.
"""

import math
from typing import NamedTuple

import numpy as np

from gptem.arrays import Bools, Floats, Ints
from gptem.kernels.compile import kernel, leaf_kernel
from gptem.kernels.noisy.nodes import draw_noisy_nodes
from gptem.kernels.numerics.random import Stream, normal
from gptem.kernels.traits.contrasts import group_of
from gptem.kernels.traits.groups import regress_changes


class Table(NamedTuple):
    """A tree, its rows of data, and their unobserved parts, which the kernels change in place."""

    parent: Ints
    length: Floats
    order: Ints
    groups: Ints
    row_taxon: Ints
    observed: Floats
    error_variances: Floats
    tips: Floats
    evolved: Floats
    """The `tips` minus their means. With groups, all the inner nodes follow."""
    individuals: Floats
    residuals: Floats
    roots: Floats
    """Where the root is a parameter, its distance from the mean of its prior. Otherwise 0."""
    root_variances: Floats
    """The variance of that prior, or 0."""


class Matrices(NamedTuple):
    """Each K and then Γ, which the kernels change in place, and their G-Wishart priors."""

    precisions: Floats
    graphs: Bools
    deltas: Floats
    diagonals: Floats
    """The diagonal of each prior's D, which has no other entries."""
    learned: Bools
    bounds: Floats
    """The lowest and highest value of the entries of each D that are `learned`."""


class Trait(NamedTuple):
    """The parts of the scalar process for one trait."""

    values: Floats
    """The observed rows minus their means, but not minus an entry of `roots`. NaN is a gap."""
    error_variances: Floats
    others: Floats
    """The sum over the other traits, at each row of `evolved`."""
    carried: Floats
    """The sum over their residuals, in each row of data."""
    length: Floats
    """The variance that each branch adds."""
    noise: float


@kernel
def isolate(table: Table, matrices: Matrices, j: int) -> Trait:
    """Compute the scalar process for trait j."""
    precisions, groups = matrices.precisions, table.groups
    values, error_variances = np.empty(len(table.row_taxon)), np.empty(len(table.row_taxon))
    for row, tip in enumerate(table.row_taxon):
        error = table.observed[row, j] - table.individuals[row, j]
        values[row] = table.roots[j] + table.evolved[tip, j] + table.residuals[row, j] + error
        error_variances[row] = table.error_variances[row, j]
    others, carried = np.zeros(len(table.evolved)), np.zeros(len(table.residuals))
    if len(groups):
        regress_changes(table.parent, table.order, groups, precisions, table.evolved, j, others)
    else:
        _regress(table.evolved, precisions[0, j], j, others)
    _regress(table.residuals, precisions[-1, j], j, carried)
    length, rates = np.empty(len(table.parent)), np.empty(len(precisions))
    for m in range(len(rates)):
        rates[m] = 1.0 / precisions[m, j, j]
    for node in range(len(length)):
        length[node] = table.length[node] * rates[group_of(groups, node)]
    return Trait(values, error_variances, others, carried, length, rates[-1])


@leaf_kernel
def _regress(values: Floats, row: Floats, j: int, out: Floats) -> None:
    for k in range(len(row)):
        if k != j and row[k] != 0.0:
            weight = row[k] / row[j]
            for i in range(len(out)):
                out[i] += weight * values[i, k]


@kernel
def redraw(stream: Stream, table: Table, matrices: Matrices, j: int) -> float:
    """Draw trait j's root, evolved values and residuals, given its rows and the other traits.

    Return the mean share of the variance of a measured tip's last change that its rows leave open.
    """
    trait, root = isolate(table, matrices, j), table.order[-1]
    trait.length[root] += table.root_variances[j]
    precision, nodes = np.zeros(len(table.parent) + 1), np.zeros(len(table.parent) + 1)
    seen = np.empty(len(table.row_taxon))
    for row, tip in enumerate(table.row_taxon):
        seen[row] = trait.values[row] + trait.others[tip] + trait.carried[row]
        if not math.isnan(seen[row]):
            weight = 1.0 / (trait.noise + trait.error_variances[row])
            precision[tip] += weight
            nodes[tip] += weight * seen[row]
    columns, no_pull = (precision.reshape(-1, 1), nodes.reshape(-1, 1)), trait.length[:0]
    draw_noisy_nodes(stream, table.parent, trait.length, no_pull, table.order, *columns, 1)

    openness, n_seen = 0.0, 0
    for row, tip in enumerate(table.row_taxon):
        noise, error = seen[row] - nodes[tip], trait.error_variances[row]
        is_exact = not (math.isnan(noise) or error)
        if math.isnan(noise):
            noise = math.sqrt(trait.noise) * normal(stream)
        else:
            openness, n_seen = openness + precision[tip], n_seen + 1
        if error:
            share = trait.noise / (trait.noise + error)
            noise = share * noise + math.sqrt(share * error) * normal(stream)
        if not is_exact:
            old = table.roots[j] + table.evolved[tip, j] + table.residuals[row, j]
            new = nodes[tip] - trait.others[tip] + noise - trait.carried[row]
            table.individuals[row, j] += new - old
        table.residuals[row, j] = noise - trait.carried[row]
    for tip in range(len(table.tips)):
        old = table.roots[j] + table.evolved[tip, j]
        table.tips[tip, j] += nodes[tip] - trait.others[tip] - old
    table.roots[j] = start = nodes[root] if table.root_variances[j] else 0.0
    for node in range(len(table.evolved)):
        table.evolved[node, j] = nodes[node] - trait.others[node] - start
    return openness / max(n_seen, 1)


@leaf_kernel
def log_prior_of_scaling(matrices: Matrices, m: int, j: int, factor: float) -> float:
    """Return the log prior ratio of `scale`, as a density in the logarithm of the factor.

    It is flat where d_j is learned, since that entry follows (Liu and Sabatti 2000).
    """
    diagonal, square = matrices.diagonals[m, j], factor * factor
    if matrices.learned[m, j]:
        is_inside = matrices.bounds[m, 0] * square < diagonal < matrices.bounds[m, 1] * square
        return 0.0 if is_inside or factor == 1.0 else -math.inf
    power = matrices.deltas[m]
    for edge in matrices.graphs[m, j]:
        power += edge
    return power * math.log(factor) - 0.5 * diagonal * matrices.precisions[m, j, j] * (square - 1.0)


@leaf_kernel
def scale(matrices: Matrices, m: int, j: int, factor: float) -> None:
    """Multiply row and column j of matrix m by a factor, which divides the trait by it."""
    precision = matrices.precisions[m]
    for k in range(len(precision)):
        precision[j, k] *= factor
        precision[k, j] *= factor
    if matrices.learned[m, j]:
        matrices.diagonals[m, j] /= factor * factor
