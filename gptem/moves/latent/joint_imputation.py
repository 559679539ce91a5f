"""The exact draw of missing cells and other latent values."""

import numpy as np

from gptem.core import GibbsMove
from gptem.likelihoods.latent import LatentTraits


class JointImputation(GibbsMove):
    """Draws all missing cells, and with noise all tip values, at once.

    Target: their joint normal distribution given the data and the other parameters. No ratio: the
    draw is exact, from one pass up the tree and one down (Hassler et al. 2022).

    Args:
        latent: The `LatentTraits` that holds the unobserved values.
    """

    description = "joint draws of the unobserved values (Hassler et al. 2022)"
    reversible = True

    def __init__(self, latent: LatentTraits) -> None:
        super().__init__(*latent.parameters, accounts_for=latent.terms, name="JointImputation")
        self.latent = latent

    def update(self, rng: np.random.Generator) -> None:
        self.latent.redraw(rng)
