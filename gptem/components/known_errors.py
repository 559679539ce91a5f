"""Errors of known size: `--standard-errors`."""

from gptem.components.component import Component
from gptem.components.tips import Tips
from gptem.data.observations import Observations


class KnownErrors(Component):
    """Each observation has an independent normal error of the size that the user gave."""

    def tips(self, tips: Tips, data: Observations) -> Tips:
        return tips.with_errors(data.standard_errors)

    def methods(self) -> str:
        return "The given standard errors were taken as those of independent normal errors."
