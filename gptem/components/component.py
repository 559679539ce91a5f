"""The base of the options of the standard model."""

from collections.abc import Iterable, Sequence

from gptem.components.parts import Parts
from gptem.components.process import TraitProcess
from gptem.components.quantity import Quantity
from gptem.components.tips import Tips
from gptem.components.units import Units
from gptem.core import Node
from gptem.data.observations import Observations
from gptem.likelihoods.branches import Branches


class Component:
    """An option of the standard model, for `Analysis(..., components=[...])`.

    Write the hooks that you need. They are called in the order in which they stand here, on a
    copy of the component. So a hook may keep what it makes in `self` for the later ones, and one
    component can serve many analyses. Imputed values, ancestors, the log likelihood, units, the
    check of fit and simulated data all follow from `branches` and `tips`.
    """

    separates_tips = False
    """Whether `branches` puts a distance between tips that have none, as Pagel's λ does."""

    references: Sequence[str] = ()
    """The works that `methods` cites, in full."""

    def branches(self, tree: Node[Branches], data: Observations) -> Node[Branches]:
        """The tree that the traits see: `tree`, or a node that gives it other branch lengths.

        Lengths are in the user's units. With standardizing, the model divides them by the mean
        depth of the tree that this returns.
        """
        return tree

    def tips(self, tips: Tips, data: Observations) -> Tips:
        """How the observations relate to what has evolved: `tips`, with a mean or noise added."""
        return tips

    def quantities(self, units: Units) -> Iterable[Quantity]:
        """What to report. Recorded parameters are reported anyway, on the model's scale."""
        return ()

    def parts(self, process: TraitProcess) -> Parts:
        """The priors of the component's parameters, and their moves."""
        return Parts()

    def methods(self) -> str:
        """Sentences for the methods of the report. Print the priors into them, to stay true."""
        return f"[The model included the component {type(self).__name__}. Describe it here.]"
