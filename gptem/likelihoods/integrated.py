"""Brownian motion on a tree, with missing cells and noise integrated out."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from gptem.arrays import Floats, Ints, frozen
from gptem.core import Computed, Constant, Likelihood, Node
from gptem.core.node import as_node
from gptem.data.tree_view import TreeView
from gptem.errors import InputError, ModelError
from gptem.kernels.numerics.linalg import inverse
from gptem.kernels.numerics.random import fill_normal, new_stream
from gptem.likelihoods.branches import Diffusion
from gptem.likelihoods.brownian import only_precision, tip_centres
from gptem.likelihoods.by_name import require_tip_order, rows_by_name, warn_if_out_of_order
from gptem.likelihoods.kalman_passes import Passes

# Stored tips have single precision. Allowing for that lets tips at distance 0 differ by a rounding.
_ROUNDING = 1e-7


class IntegratedBrownianLikelihood(Likelihood):
    """The likelihood of traits with gaps or noise, under Brownian motion on a tree.

    It is the density of the observed cells alone, and takes O(Np³) time (after Hassler et al.
    2022). Each row of the table is an individual of one tip. It is the value that evolved there,
    plus any mean, residual and measurement error.

    The graph moves cannot use this term as it is. `LatentTraits` turns it into terms that they can.

    Args:
        values: The table, with NaN for a missing cell. A `TraitTable`, `Dataset`, data frame or
            mapping is matched to the tips by name. In an array or a node, the rows follow
            `row_taxon`, and a node's gaps must stay in place.
        precision: The node that holds K. On a `PaintedTree`, it is a sequence with the K of each
            group.
        tree: A tree, or a node that holds one.
        diffusion: The root's prior and the unit of time.
        residual_precision: The node that holds Γ, if each row has normal noise of covariance Γ⁻¹.
        standard_errors: The known error of each cell, in the units of `values`. It is one number,
            one for each trait, or a table, which must have names if `values` has.
        row_taxon: The number of each row's tip. By default, row k belongs to tip k.
        mean: A node with a row for each tip, which is added to what has evolved.
        row_mean: A node with a row for each row of `values`, which is added too. It needs a
            residual.
        name: The term's name in tables and messages.
    """

    def __init__(
        self,
        values: Node[Floats] | ArrayLike | object,
        precision: Node[Floats] | Sequence[Node[Floats]],
        tree: Node[TreeView] | TreeView,
        diffusion: Diffusion = Diffusion(),
        *,
        residual_precision: Node[Floats] | None = None,
        standard_errors: ArrayLike | None = None,
        row_taxon: ArrayLike | None = None,
        mean: Node[Floats] | None = None,
        row_mean: Node[Floats] | None = None,
        name: str = "observed traits",
    ) -> None:
        self.evolved_precisions = (precision,) if isinstance(precision, Node) else tuple(precision)
        self.residual_precision = residual_precision
        self.tree, self.diffusion = as_node(tree, "tree"), diffusion
        _require_one_for_each_group(self.evolved_precisions, self.tree.value)
        n_tips, rows = self.tree.value.n_tips, cast(Any, values)
        if row_taxon is None and (named := rows_by_name(values, self.tree.value)):
            rows, row_taxon = named
            standard_errors = _errors_by_name(standard_errors, row_taxon, self.tree.value)
        self.rows = rows if isinstance(rows, Node) else Constant(frozen(rows), "rows")
        """The node that holds `values`."""
        require_tip_order(self.rows, self.tree.value)
        self.role = "latent" if self.rows.parameters else "data"
        self.row_taxon = np.arange(n_tips) if row_taxon is None else np.array(row_taxon, np.int64)
        shape = (len(self.row_taxon), len(self.evolved_precisions[0].value))
        if self.values.shape != shape or np.isinf(self.values).any():
            raise InputError(f"The values must have shape {shape} and be finite or NaN.")
        if np.any((self.row_taxon < 0) | (self.row_taxon >= n_tips)):
            raise InputError(f"row_taxon must hold tip numbers from 0 to {n_tips - 1}.")
        errors = np.broadcast_to(0.0 if standard_errors is None else standard_errors, shape)
        self.standard_errors = np.where(np.isnan(self.values), 0.0, errors)
        if not np.all((self.standard_errors >= 0) & np.isfinite(self.standard_errors)):
            raise InputError("Standard errors must be finite and not negative.")
        self.exact = ~np.isnan(self.values) & (self.standard_errors == 0)
        """The cells that are observed without a measurement error."""

        is_plain = not (mean or residual_precision or self.standard_errors.any())
        if is_plain and row_taxon is None and not isinstance(values, Node):
            warn_if_out_of_order(self.values, self.tree, name)
        noise = () if residual_precision is None else (residual_precision,)
        self.mean, self._centres = mean, tip_centres(mean, diffusion, (n_tips, shape[1]))
        self.row_mean, rows = row_mean, self.rows
        if row_mean is not None:
            if not (noise and np.shape(row_mean.value) == shape):
                raise InputError(f"A row_mean needs a residual, and the shape {shape}.")
            rows = Computed(np.subtract, rows, row_mean, name="rows less their own means")
        self.centred = Computed(_centred_rows, rows, self._centres, self.row_taxon)
        self.precisions = (*self.evolved_precisions, *noise)
        super().__init__(*self.precisions, self.tree, self.centred, name=name)
        self._error_variances = self.standard_errors**2
        self._has_errors = self.standard_errors.any()
        self._passes: Passes | None = None

    @property
    def precision(self) -> Node[Floats]:
        """The node that holds K, if the whole tree has one."""
        return only_precision(self.evolved_precisions)

    @property
    def values(self) -> Floats:
        """The current table, shaped (row, trait), with NaN for a missing cell."""
        return self.rows.value

    def log_density(self) -> float:
        log_density = self._ready().up(self.centred.value, self._error_variances)
        return -math.inf if math.isnan(log_density) else log_density

    def gradient(self, covariances: list[Floats]) -> list[Floats]:
        """Return the derivatives of the log density with respect to each covariance matrix.

        `covariances` are the matrices at which to take them: each K⁻¹, and then any Γ⁻¹.
        """
        return self._gathered(covariances).gradients()

    def draw_latent(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Draw the values of all tips, and those of all rows before measurement error.

        The draw is given the data, and uses the generator `rng`.
        """
        return self.draw_with_nodes(rng)[:2]

    def draw_with_nodes(self, rng: np.random.Generator) -> tuple[Floats, Floats, Floats]:
        """Draw with `rng` as `draw_latent` does, and also return what evolved at each inner node.

        This is the simulation smoother of Durbin and Koopman (2002): simulate data from the model,
        then add the conditional mean of what the real data differ from them by.
        """
        passes, stream, n_tips = self._ready(), new_stream(rng), self.tree.value.n_tips
        of_tips, of_rows = slice(n_tips), slice(-len(self.values), None)
        of_forks = slice(n_tips, -len(self.values))
        simulated = passes.simulate(partial(fill_normal, stream))
        tips, rows = simulated[of_tips] + self._centres.value, simulated[of_rows].copy()
        forks = simulated[of_forks].copy()
        differences = self.centred.value - rows
        if self._has_errors:
            noise = np.empty(rows.shape)
            fill_normal(stream, noise)
            differences -= self.standard_errors * noise

        differences.setflags(write=False)  # like the data, so that one compiled pass serves both
        shifts = passes.gathered(differences, self._error_variances).conditional_means()
        tips += shifts[of_tips]
        rows += shifts[of_rows]
        rows += _of_rows(self._centres.value, self.row_taxon)
        if self.row_mean is not None:
            rows += self.row_mean.value
        np.copyto(rows, self.values, where=self.exact)  # they agree but for rounding
        return tips, rows, forks + shifts[of_forks]

    def scores(self, centred: Floats) -> Floats:
        """Multiply the observed cells of the table `centred` by the inverse of their covariance."""
        with_gaps = frozen(centred + 0.0 * self.values)
        scores = self._ready().gathered(with_gaps, self._error_variances).scores()
        return scores[-len(centred) :].copy()

    def innovations(self) -> tuple[Floats, Floats, Ints]:
        """Return the differences between relatives that make up the density.

        The three arrays hold the differences, their variances, and the two rows that each
        difference compares; the root's has one row twice. The differences are standardized, so
        under the model they are independent N(0, 1).
        """
        passes = self._ready()
        passes.up(self.centred.value, self._error_variances)
        return passes.innovations()

    def _gathered(self, covariances: list[Floats] | None = None) -> Passes:
        return self._ready(covariances).gathered(self.centred.value, self._error_variances)

    def _ready(self, covariances: list[Floats] | None = None) -> Passes:
        tree = self.tree.value
        if self._passes is None:
            seen, n_groups = ~np.isnan(self.values), len(self.evolved_precisions)
            self._passes = Passes(tree, self.row_taxon, seen, n_groups)
        self._passes.follow(tree)
        if covariances is None:
            covariances = [inverse(node.value.copy()) for node in self.precisions]
        self._passes.set_model(tree, self.diffusion.variances(tree), covariances)
        return self._passes

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_passes": None}


def draw_grouped_nodes(
    tips: Floats,
    precisions: Sequence[Node[Floats]],
    tree: TreeView,
    diffusion: Diffusion,
    rng: np.random.Generator,
) -> Floats:
    """Draw all nodes of a tree with groups, given stored values of its tips, which may be NaN."""
    matrices = [Constant(precision.value) for precision in precisions]
    likelihood = IntegratedBrownianLikelihood(
        Constant(tips), matrices, tree, diffusion, standard_errors=_ROUNDING * (1 + np.abs(tips))
    )
    drawn, _, forks = likelihood.draw_with_nodes(rng)
    return np.vstack([np.where(np.isnan(tips), drawn, tips), forks])


def _require_one_for_each_group(precisions: Sequence[Node[Floats]], tree: TreeView) -> None:
    has_groups = len(tree.groups) > 0
    if has_groups != (len(precisions) > 1) or tree.groups.max(initial=0) >= len(precisions):
        raise ModelError(
            "Give one precision matrix, or a PaintedTree and one matrix for each of its groups."
        )


def _errors_by_name(errors: Any, row_taxon: Ints, tree: TreeView) -> Any:
    """Standard errors in the order into which a labelled table's rows were brought."""
    named = rows_by_name(errors, tree)
    if named is None and np.ndim(errors) < 2:
        return errors
    if named is None or not np.array_equal(named[1], row_taxon):
        raise InputError("The values' rows have names, so give their errors the same row names.")
    return named[0]


def _centred_rows(values: Floats, centres: Floats, row_taxon: Ints) -> Floats:
    return values - _of_rows(centres, row_taxon)


def _of_rows(centres: Floats, row_taxon: Ints) -> Floats:
    return centres if centres.ndim < 2 else centres[row_taxon]
