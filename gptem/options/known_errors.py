"""Errors of known size: `--standard-errors`."""

from gptem.components import Component
from gptem.components.tips import Tips
from gptem.data import Dataset
from gptem.data.observations import Observations
from gptem.settings import Settings


class KnownErrors(Component):
    """Each observation has an independent normal error of the size that the user gave."""

    def applies_to(self, settings: Settings, dataset: Dataset) -> bool:
        return dataset.standard_errors is not None and bool(dataset.standard_errors.any())

    def tips(self, tips: Tips, data: Observations) -> Tips:
        return tips.with_errors(data.standard_errors)

    def methods(self) -> str:
        return "The given standard errors were taken as those of independent normal errors."
