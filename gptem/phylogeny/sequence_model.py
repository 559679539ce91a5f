"""The options of an estimated tree: which parameters they bring, with what priors, and in words."""

import math
from collections.abc import Iterator

from gptem.data.dataset import Dataset
from gptem.data.wording import counted
from gptem.errors import InputError
from gptem.phylogeny.own import OwnPart
from gptem.priors.distributions import Dirichlet, Distribution, Exponential, LogNormal
from gptem.settings import OWN, Settings

# The sd of the logarithm in priors whose scale is known only to some orders of magnitude.
_VAGUE = 3.0

_SUBSTITUTION = {
    "jc": "the Jukes–Cantor model (Jukes and Cantor 1969)",
    "hky": "the HKY model (Hasegawa et al. 1985)",
    "gtr": "the GTR model (Tavaré 1986)",
}
_CLOCK = {
    "strict": "a strict clock",
    "relaxed": "an uncorrelated lognormal clock (Drummond et al. 2006)",
}
_IN_WORDS = {"kappa": "κ", "clock_sd": "standard deviation of log rates"}


class SequenceModel:
    """The prior of each built-in parameter, by name. The sampler and the methods both read them."""

    def __init__(self, dataset: Dataset, settings: Settings) -> None:
        self.settings = settings
        self.span = 0.0 if dataset.tip_ages is None else float(dataset.tip_ages.max())
        if self.span and settings.tree_prior == "yule":
            raise InputError(
                "The Yule prior has all tips in the present, so it cannot take dates. "
                "Use --tree-prior coalescent."
            )
        self.fixed_rate = settings.clock_rate or (None if self.span else 1.0)
        self.priors = dict(self._priors())

    def _priors(self) -> Iterator[tuple[str, Distribution]]:
        settings, rate = self.settings, self.fixed_rate
        # The priors of times and rates follow the unit of time, so that it changes nothing.
        if rate and not self.span and settings.tree_prior in (None, "yule"):
            yield "birth_rate", LogNormal(1 + math.log(rate), 1.25)
        elif settings.tree_prior != OWN:
            yield "population_size", LogNormal(math.log(0.1 / rate if rate else self.span), _VAGUE)
        if settings.substitution != "jc" and settings.frequencies == "estimated":
            yield "frequencies", Dirichlet([1.0] * 4)
        if settings.substitution == "hky":
            yield "kappa", LogNormal(1.0, 1.25)
        if settings.substitution == "gtr":
            yield "exchange_rates", Dirichlet([1.0] * 6)
        if settings.gamma > 1:
            yield "gamma_shape", Exponential(0.5)
        if rate is None:
            yield "clock_rate", LogNormal(math.log(0.01 / self.span), _VAGUE)
        if settings.clock == "relaxed":
            yield "clock_sd", Exponential(1 / 3)

    def methods(
        self, n_sites: int, substitution: OwnPart | None = None, tree_prior: OwnPart | None = None
    ) -> str:
        """Describe the model, with any parts that the user gave."""
        return " ".join(self._sentences(n_sites, substitution, tree_prior))

    def _sentences(
        self, n_sites: int, substitution: OwnPart | None, tree_prior: OwnPart | None
    ) -> Iterator[str]:
        settings, extras = self.settings, []
        if settings.substitution not in ("jc", OWN):
            extras.append(f"{settings.frequencies} base frequencies")
        if "gamma_shape" in self.priors:
            extras.append(
                f"{settings.gamma} categories of gamma-distributed site rates (Yang 1994)"
            )
        model = substitution.description if substitution else _SUBSTITUTION[settings.substitution]
        model += " with " * bool(extras)
        yield (
            "The tree was estimated jointly, from the traits and an alignment of "
            f"{counted(n_sites, 'site')}, under {model}{' and '.join(extras)}."
        )
        if self.span:
            yield f"The tips were dated, over a span of {self.span:.4g}."
        rate = "estimated" if self.fixed_rate is None else f"fixed at {self.fixed_rate:g}"
        yield f"We used {_CLOCK[settings.clock]}, with the rate {rate}."
        if tree_prior:
            yield f"The tree had {tree_prior.description}."
        elif "birth_rate" in self.priors:
            yield "The tree had a Yule prior (Yule 1925)."
        else:
            yield "The tree had a constant-size coalescent prior (Kingman 1982)."
        priors = [
            f"{_IN_WORDS.get(name, name.replace('_', ' '))} ~ {prior}"
            for name, prior in self.priors.items()
        ]
        priors += [
            text for own in (tree_prior, substitution) if own for text in own.priors_in_words()
        ]
        if priors:
            yield f"The parameters' priors were: {'; '.join(priors)}."
