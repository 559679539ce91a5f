"""Pagel's λ: `--pagel-lambda`."""

from gptem.components.component import Component
from gptem.components.parts import Parts
from gptem.components.process import TraitProcess
from gptem.core import Node
from gptem.data.observations import Observations
from gptem.likelihoods.branches import Branches, PagelTree
from gptem.moves.scalar import ReflectingWalk
from gptem.parameters.numeric import Real
from gptem.priors.distributions import Uniform
from gptem.priors.scalar import ScalarPrior


class PagelLambda(Component):
    """Multiplies the paths that tips share by λ, which is estimated unless it is `fixed`."""

    references = (
        "Pagel M (1999). Inferring the historical patterns of biological evolution. Nature 401: "
        "877–884.",
    )
    prior = Uniform(0.0, 1.0)

    def __init__(self, fixed: float | None = None) -> None:
        self.value = Real("pagel_lambda", 0.5) if fixed is None else fixed
        self.separates_tips = fixed != 1

    def branches(self, tree: Node[Branches], data: Observations) -> Node[Branches]:
        return PagelTree(tree, self.value)

    def methods(self) -> str:
        estimated = isinstance(self.value, Real)
        value = f"with the prior {self.prior}" if estimated else f"fixed at {self.value:g}"
        return f"Shared branch lengths were multiplied by Pagel's λ (Pagel 1999), {value}."

    def parts(self, process: TraitProcess) -> Parts:
        if not isinstance(self.value, Real):
            return Parts()
        move = process.collapsed(ReflectingWalk(self.value))
        return Parts([ScalarPrior(self.value, self.prior)], [(move, 3)])
