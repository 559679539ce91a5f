"""Reversible models of DNA substitution. To add one, subclass `SubstitutionModel`."""

from abc import abstractmethod
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from gptem.arrays import Floats, frozen
from gptem.core import Constant, Derived, Node
from gptem.core.node import as_node
from gptem.data.alignment import A, Alignment, C, G, T
from gptem.errors import ModelError, NumericalError
from gptem.kernels.sequences.substitution import decompose, transition_matrix

EQUAL_FREQUENCIES = (0.25, 0.25, 0.25, 0.25)
_SUM_TOLERANCE = 1e-6


@attrs.frozen(eq=False)
class RateMatrix:
    """Q = Σ `eigenvalues[k]` · `projections[k]`, with the frequencies that it preserves."""

    frequencies: Floats
    eigenvalues: Floats
    projections: Floats

    def transition_probabilities(self, distance: float) -> Floats:
        """P[i, j] that base i has become j, after `distance` expected substitutions."""
        matrix = np.empty((4, 4))
        transition_matrix(self.eigenvalues, self.projections, float(distance), matrix)
        return matrix


class SubstitutionModel(Derived[RateMatrix]):
    """The base of the reversible models of DNA substitution.

    Base i becomes j at a rate that is proportional to their exchange rate times the frequency of j.
    Subclass it, and write `exchange_rates`.

    Args:
        inputs: Every node that `exchange_rates` reads.
        frequencies: The frequencies of A, C, G and T, as four numbers that sum to 1 or a node that
            holds them.
    """

    description: str | None = None
    """The model as a phrase for the methods of a report, such as "the K80 model (Kimura 1980)"."""

    def __init__(
        self, *inputs: Node[Any], frequencies: Node[Floats] | ArrayLike = EQUAL_FREQUENCIES
    ) -> None:
        self.frequencies = _array_node(frequencies, "frequencies")
        given = self.frequencies.value
        if given.shape != (4,) or given.min() <= 0 or not abs(given.sum() - 1) < _SUM_TOLERANCE:
            raise ModelError(f"Give four positive base frequencies that sum to 1, not {given}.")
        super().__init__(*inputs, self.frequencies, name="substitution_model")

    @abstractmethod
    def exchange_rates(self) -> ArrayLike:
        """Return the relative rates of the six pairs of bases AC, AG, AT, CG, CT and GT."""

    def compute(self) -> RateMatrix:
        rates, frequencies = frozen(self.exchange_rates()), frozen(self.frequencies.value)
        if rates.shape != (6,):
            raise ModelError(f"{type(self).__name__}.exchange_rates must return six numbers.")
        if min(rates.tolist()) < 0 or min(frequencies.tolist()) <= 0:
            raise NumericalError("an exchange rate is negative, or a frequency is not positive")
        return RateMatrix(frequencies, *decompose(rates, frequencies))


class JukesCantor(SubstitutionModel):
    """The substitution model in which all changes are equally fast (Jukes and Cantor 1969)."""

    def exchange_rates(self) -> ArrayLike:
        return 1.0, 1.0, 1.0, 1.0, 1.0, 1.0


class HKY(SubstitutionModel):
    """The substitution model with its own rate for transitions (Hasegawa, Kishino and Yano 1985).

    Args:
        kappa: How many times as fast transitions are as transversions, as a number or a node.
        frequencies: The frequencies of A, C, G and T, as four numbers that sum to 1 or a node that
            holds them.
    """

    def __init__(
        self, kappa: Node[float] | float, frequencies: Node[Floats] | ArrayLike = EQUAL_FREQUENCIES
    ) -> None:
        self.kappa = as_node(kappa, "kappa")
        super().__init__(self.kappa, frequencies=frequencies)

    def exchange_rates(self) -> ArrayLike:
        kappa = self.kappa.value
        return 1.0, kappa, 1.0, 1.0, kappa, 1.0


class GTR(SubstitutionModel):
    """The substitution model in which each pair of bases has its own rate (Tavaré 1986).

    Args:
        rates: The relative rates of AC, AG, AT, CG, CT and GT, as six numbers or a node that holds
            them.
        frequencies: The frequencies of A, C, G and T, as four numbers that sum to 1 or a node that
            holds them.
    """

    def __init__(
        self,
        rates: Node[Floats] | ArrayLike,
        frequencies: Node[Floats] | ArrayLike = EQUAL_FREQUENCIES,
    ) -> None:
        self.rates = _array_node(rates, "exchange_rates")
        super().__init__(self.rates, frequencies=frequencies)

    def exchange_rates(self) -> ArrayLike:
        return self.rates.value


def empirical_frequencies(alignment: Alignment) -> Floats:
    """Return the shares of A, C, G and T among the unambiguous bases of some sequences.

    Args:
        alignment: The sequences. A base that they lack is counted once, so that no share is 0.
    """
    counts = np.maximum([np.count_nonzero(alignment.states == base) for base in (A, C, G, T)], 1)
    return counts / counts.sum()


def _array_node(values: Node[Floats] | ArrayLike, name: str) -> Node[Floats]:
    return values if isinstance(values, Node) else Constant(frozen(values), name)
