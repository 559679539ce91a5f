"""The usual distributions, with a `logpdf` that is some hundred times quicker than scipy's.

Each prints as the methods of a paper would give it.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any, Protocol

import attrs
import numpy as np
from numpy.random import default_rng
from numpy.typing import ArrayLike

from gptem.arrays import Floats
from gptem.core.chain import Seed
from gptem.core.node import require_fixed
from gptem.errors import InputError

_LOG_SQRT_2PI = 0.5 * math.log(2 * math.pi)
_SIMPLEX_TOLERANCE = 1e-9

Log = Callable[[Any], Any]
Size = int | tuple[int, ...] | None


class Distribution(Protocol):
    """Anything with a log density, as the distributions of `scipy.stats` have."""

    def logpdf(self, x: Any, /) -> Any: ...


def _fixed(distribution: object, field: "attrs.Attribute[Any]", value: Any) -> None:
    require_fixed(value, f"The {field.name} of {type(distribution).__name__}")


def _positive(distribution: object, field: "attrs.Attribute[Any]", value: Any) -> None:
    _fixed(distribution, field, value)
    if not np.all(np.isfinite(value) & np.greater(value, 0)):
        name = type(distribution).__name__
        raise InputError(f"The {field.name} of {name} must be positive and finite, not {value}.")


class _Univariate(ABC):
    @property
    def support(self) -> tuple[float, float]:
        """The ends of the open interval on which the density is positive."""
        return 0.0, math.inf

    def logpdf(self, x: float | Floats) -> Any:
        """Return the log density at the number `x`, or at each element of an array."""
        low, high = self.support
        if isinstance(x, float):
            return self._inside(x, math.log) if low < x < high else -math.inf
        x = np.asarray(x, dtype=float)
        with np.errstate(all="ignore"):
            return np.where((low < x) & (x < high), self._inside(x, np.log), -math.inf)

    @abstractmethod
    def rvs(self, size: Size = None, random_state: Seed = None) -> Any:
        """Draw a number, or an array of shape `size`. `random_state` is a seed or a generator."""

    @abstractmethod
    def _inside(self, x: Any, log: Log) -> Any:
        """The log density on the support, using the logarithm that suits `x`."""


@attrs.frozen
class Normal(_Univariate):
    """The normal distribution.

    Args:
        mean: The mean.
        sd: The standard deviation.
    """

    mean: float = attrs.field(default=0.0, validator=_fixed)
    sd: float = attrs.field(default=1.0, validator=_positive)

    @property
    def support(self) -> tuple[float, float]:
        return -math.inf, math.inf

    def _inside(self, x: Any, log: Log) -> Any:
        z = (x - self.mean) / self.sd
        return -0.5 * z * z - math.log(self.sd) - _LOG_SQRT_2PI

    def rvs(self, size: Size = None, random_state: Seed = None) -> Any:
        return default_rng(random_state).normal(self.mean, self.sd, size)

    def __str__(self) -> str:
        return f"Normal({_short(self.mean)}, {_short(self.sd)}²)"


@attrs.frozen
class LogNormal(_Univariate):
    """The distribution of a positive number whose natural logarithm is normal.

    Args:
        mu: The mean of the logarithm.
        sigma: The standard deviation of the logarithm.
    """

    mu: float = attrs.field(default=0.0, validator=_fixed)
    sigma: float = attrs.field(default=1.0, validator=_positive)

    def _inside(self, x: Any, log: Log) -> Any:
        log_x = log(x)
        z = (log_x - self.mu) / self.sigma
        return -0.5 * z * z - log_x - (math.log(self.sigma) + _LOG_SQRT_2PI)

    def rvs(self, size: Size = None, random_state: Seed = None) -> Any:
        return default_rng(random_state).lognormal(self.mu, self.sigma, size)

    def __str__(self) -> str:
        return f"LogNormal({_short(self.mu)}, {_short(self.sigma)}²)"


@attrs.frozen
class Exponential(_Univariate):
    """The exponential distribution.

    Args:
        mean: The mean, which is the inverse of the rate.
    """

    mean: float = attrs.field(default=1.0, validator=_positive)

    def _inside(self, x: Any, log: Log) -> Any:
        return -x / self.mean - math.log(self.mean)

    def rvs(self, size: Size = None, random_state: Seed = None) -> Any:
        return default_rng(random_state).exponential(self.mean, size)

    def __str__(self) -> str:
        return f"Exponential(mean {_short(self.mean)})"


@attrs.frozen
class Gamma(_Univariate):
    """The gamma distribution with mean `shape * scale`.

    Args:
        shape: The shape. The larger it is, the narrower the distribution is for its mean.
        scale: The scale, which is the inverse of the rate.
    """

    shape: float = attrs.field(validator=_positive)
    scale: float = attrs.field(default=1.0, validator=_positive)

    def _inside(self, x: Any, log: Log) -> Any:
        constant = math.lgamma(self.shape) + self.shape * math.log(self.scale)
        return (self.shape - 1) * log(x) - x / self.scale - constant

    def rvs(self, size: Size = None, random_state: Seed = None) -> Any:
        return default_rng(random_state).gamma(self.shape, self.scale, size)

    def __str__(self) -> str:
        return f"Gamma(shape {_short(self.shape)}, scale {_short(self.scale)})"


@attrs.frozen
class Uniform(_Univariate):
    """The uniform distribution on an interval.

    Args:
        low, high: The ends of the interval.
    """

    low: float = attrs.field(default=0.0, validator=_fixed)
    high: float = attrs.field(default=1.0, validator=_fixed)

    def __attrs_post_init__(self) -> None:
        if not -math.inf < self.low < self.high < math.inf:
            raise InputError(f"Uniform needs finite low < high, not {self.low} and {self.high}.")

    @property
    def support(self) -> tuple[float, float]:
        return self.low, self.high

    def _inside(self, x: Any, log: Log) -> Any:
        return -math.log(self.high - self.low)

    def rvs(self, size: Size = None, random_state: Seed = None) -> Any:
        return default_rng(random_state).uniform(self.low, self.high, size)

    def __str__(self) -> str:
        return f"Uniform({_short(self.low)}, {_short(self.high)})"


@attrs.frozen
class LogUniform(Uniform):
    """The distribution on an interval of a number whose logarithm is uniform.

    Args:
        low, high: The ends of the interval, for the number itself. Both must be positive.
    """

    def __attrs_post_init__(self) -> None:
        if not 0 < self.low < self.high < math.inf:
            raise InputError(f"LogUniform needs 0 < low < high, not {self.low} and {self.high}.")

    def _inside(self, x: Any, log: Log) -> Any:
        return -log(x) - math.log(math.log(self.high / self.low))

    def rvs(self, size: Size = None, random_state: Seed = None) -> Any:
        return self.low * (self.high / self.low) ** default_rng(random_state).random(size)

    def __str__(self) -> str:
        return f"LogUniform({_short(self.low)}, {_short(self.high)})"


@attrs.frozen
class GammaAbove(Gamma):
    """The gamma distribution, cut off below `low`. Its density is not normalized again.

    Args:
        low: The smallest value that is allowed.
        shape, scale: Those of the whole `Gamma` distribution.
    """

    low: float = 0.0

    @property
    def support(self) -> tuple[float, float]:
        return self.low, math.inf

    def rvs(self, size: Size = None, random_state: Seed = None) -> Any:
        from scipy.special import gammaincc, gammainccinv  # slow to import, and seldom needed

        tail = gammaincc(self.shape, self.low / self.scale)
        return self.scale * gammainccinv(self.shape, tail * default_rng(random_state).random(size))

    def __str__(self) -> str:
        return f"{super().__str__()}, above {_short(self.low)}"


def _short(numbers: ArrayLike) -> str:
    return ", ".join(f"{number:.4g}" for number in np.ravel(numbers))


def _as_floats(values: Iterable[float]) -> tuple[float, ...]:
    return tuple(map(float, values))


@attrs.frozen
class Dirichlet:
    """The Dirichlet distribution of positive shares that sum to 1.

    Args:
        concentration: A positive number for each share, to which its mean is proportional. If all
            are 1, the distribution is flat.
    """

    concentration: tuple[float, ...] = attrs.field(converter=_as_floats, validator=_positive)

    def logpdf(self, x: Floats) -> float:
        """Return the log density of one vector of shares `x`."""
        shares = np.asarray(x).tolist()
        if min(shares) <= 0 or abs(sum(shares) - 1) > _SIMPLEX_TOLERANCE:
            return -math.inf
        return math.lgamma(sum(self.concentration)) + sum(
            (alpha - 1) * math.log(share) - math.lgamma(alpha)
            for alpha, share in zip(self.concentration, shares, strict=True)
        )

    def rvs(self, size: Size = None, random_state: Seed = None) -> Any:
        """Draw one vector of shares, or `size` of them. `random_state` is a seed or a generator."""
        return default_rng(random_state).dirichlet(self.concentration, size)

    def __str__(self) -> str:
        return f"Dirichlet({_short(self.concentration)})"
