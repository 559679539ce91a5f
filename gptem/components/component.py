"""The base of the options of the standard model."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from gptem.arrays import Floats
from gptem.components.groups import Groups
from gptem.components.parts import Parts
from gptem.components.process import TraitProcess
from gptem.components.quantity import BranchQuantity, Quantity
from gptem.components.tips import Tips
from gptem.components.units import Units
from gptem.core import Node
from gptem.data.dataset import Dataset
from gptem.data.observations import Observations
from gptem.data.tree_view import TreeView
from gptem.settings import Settings


class Component:
    """An option of the standard model, for `Analysis(..., components=[...])`.

    Subclass it, and override the methods that you need, which are called hooks. They are called in
    the order in which they stand here, on a copy of the component. So a hook may keep what it makes
    in `self` for the later ones, and one component can serve many analyses. Imputed values,
    ancestors, the log likelihood, units, the check of fit and simulated data all follow from
    `branches` and `tips`.
    """

    separates_tips = False
    """Whether `branches` puts a distance between tips that have none, as Pagel's λ does."""

    comes_last = False
    """Whether the hooks must see the branches as the other components have left them."""

    references: Sequence[str] = ()
    """The works that `methods` cites, in full."""

    def applies_to(self, settings: Settings, dataset: Dataset) -> bool:
        """Return whether to use the component with these `settings` and this `dataset`.

        If not, no other hook is called. To refuse a combination of options, raise an `InputError`
        that says why.
        """
        return True

    def branches(self, tree: Node[TreeView], data: Observations) -> Node[TreeView]:
        """Return a node for the tree that the traits see, which may have other branch lengths.

        Lengths are in the user's units. With standardizing, the model divides them by the mean
        depth of the tree that this hook returns.

        Args:
            tree: A node that holds the tree, as the earlier components have left it.
            data: The traits as the model sees them, with their `taxa`, `traits` and `values`.
        """
        return tree

    def random_rates(self, tree: Node[TreeView]) -> Node[Floats] | None:
        """Return a node with a sampled factor for each branch of `tree`, such as `BranchValues`.

        Unlike in `branches`, the tree has only the taxa with data, and the factors leave the unit
        of time alone. All other branches take their factors from `draw_random_rates`.
        """
        return None

    def draw_random_rates(self, count: int, rng: np.random.Generator) -> Floats | None:
        """Draw `count` of the `random_rates` from their prior, with the generator `rng`.

        Predictions and simulations use these draws.
        """
        return None

    def log_density_of_rates(self, rates: Floats) -> Floats | None:
        """Return the log prior density of each of `rates`, which are values of `random_rates`.

        `compare` uses it to integrate a taxon's own rate out. Without it, more taxa get unreliable
        estimates there.
        """
        return None

    def groups(self, tree: Node[TreeView], data: Observations) -> Groups | None:
        """Sort the branches into groups, each of which then gets its own graph and K.

        `tree` holds the tree as it was given, before any `branches`, and `data` is as for that
        hook. Only one component may return groups.
        """
        return None

    def simulate_columns(
        self, data: Observations, rng: np.random.Generator
    ) -> Mapping[str, Floats]:
        """Draw any further columns that the component reads, by name. Only simulations call this.

        `data` has the taxa, with blank traits, and `rng` is the generator to draw with.
        """
        return {}

    def tips(self, tips: Tips, data: Observations) -> Tips:
        """Say how the observations relate to what has evolved.

        Args:
            tips: That relation so far. Return it as it is, or return what its `with_mean`,
                `with_regression`, `with_root`, `with_errors` or `with_residual` gives.
            data: The traits as the model sees them. Means and noise are on their scale.
        """
        return tips

    def quantities(self, units: Units) -> Iterable[Quantity | BranchQuantity]:
        """Return what to report. Recorded parameters are reported anyway, on the model's scale.

        `units` has the `scale` of each trait and the unit of `time`, to convert to the user's
        units.
        """
        return ()

    def parts(self, process: TraitProcess) -> Parts:
        """Return the priors of the component's parameters, and any moves of its own.

        Args:
            process: The model of the traits, with its `precision`, its likelihood `brownian` and
                any `latent` values. Its `collapsed(move)` frees a move from the imputed values.
        """
        return Parts()

    def check_fit(self, process: TraitProcess, is_fitted: bool) -> Iterable[str]:
        """Return a warning for each way in which the data are at odds with the component.

        Args:
            process: The model of the traits, as for `parts`. After a run, its parameters hold one
                of the last draws.
            is_fitted: False if `gptem check` asks, before any sampling, and the branches or the
                tips have parameters that are still unknown.
        """
        return ()

    def methods(self) -> str:
        """Return sentences for the report's methods. Print the priors into them, to stay true."""
        return f"[The model included the component {type(self).__name__}. Describe it here.]"
