"""The options that choose a standard model, and those that set how long it is sampled."""

import math
from collections.abc import Callable, Iterable
from numbers import Integral, Real
from typing import Any

import attrs
import numpy as np

from gptem.errors import InputError

Matrix = tuple[tuple[float, ...], ...]
Validator = Callable[[Any, "attrs.Attribute[Any]", Any], None]


def _must_be(description: str, holds: Callable[[Any], bool], optional: bool = False) -> Validator:
    def validate(_: object, field: "attrs.Attribute[Any]", value: Any) -> None:
        if not ((optional and value is None) or holds(value)):
            flag = "--" + field.name.replace("_", "-")
            raise InputError(f"{field.name} ({flag}) must be {description}, not {value!r}.")

    return validate


def _plain(value: Any) -> Any:
    """Turn numpy's numbers and arrays into what JSON can hold and attrs can compare."""
    if isinstance(value, np.generic):
        return value.item()
    if hasattr(value, "columns"):
        raise InputError("Give a matrix as a plain array, in the order of the traits.")
    if isinstance(value, Iterable) and not isinstance(value, str):
        return tuple(map(_plain, value))
    return value


def _option(default: Any, description: str, holds: Callable[[Any], bool]) -> Any:
    validator = _must_be(description, holds, optional=default is None)
    return attrs.field(default=default, converter=_plain, validator=validator)


def _choice(default: str | None, *choices: str) -> Any:
    return _option(default, " or ".join(map(repr, choices)), choices.__contains__)


def _count(default: int | None, low: int, high: int) -> Any:
    return _option(
        default,
        f"a whole number from {low:,} to {high:,}",
        lambda n: isinstance(n, Integral) and low <= int(n) <= high,
    )


def _is_positive(x: Any) -> bool:
    return isinstance(x, Real) and 0 < float(x) < math.inf


def _is_fraction(x: Any) -> bool:
    return isinstance(x, Real) and 0 <= float(x) <= 1


def _is_pair(x: Any) -> bool:
    return isinstance(x, tuple) and len(x) == 2


def _pairs() -> Any:
    return _option((), "pairs of trait names", lambda x: all(map(_is_pair, x)))


@attrs.frozen(kw_only=True)
class Settings:
    """Which standard model to fit. Each field is a keyword of `fit` and a flag of `gptem run`."""

    model: str = _choice("graphical", "graphical", "full")
    graph_move: str = _choice("exact", "exact", "monte-carlo", "birth-death")
    require_exact: bool = False
    edge_prior: float | Matrix = _option(
        0.5,
        "a probability above 0 and below 1, or a matrix of probabilities",
        lambda x: isinstance(x, tuple) or (_is_fraction(x) and 0 < x < 1),
    )
    beta_binomial: tuple[float, float] | None = _option(
        None, "two positive numbers", lambda x: _is_pair(x) and all(map(_is_positive, x))
    )
    force_edges: tuple[tuple[str, str], ...] = _pairs()
    forbid_edges: tuple[tuple[str, str], ...] = _pairs()
    delta: float = _option(3.0, "a positive number", _is_positive)
    rate: float | Matrix = _option(
        1.0, "a positive number or a matrix", lambda x: isinstance(x, tuple) or _is_positive(x)
    )
    standardize: bool = True
    root_sample_size: float = _option(0.001, "a positive number", _is_positive)
    residual: str = _choice("none", "none", "diagonal", "full")
    pagel_lambda: float | str | None = _option(
        None, "a number from 0 to 1 or 'estimate'", lambda x: x == "estimate" or _is_fraction(x)
    )
    substitution: str = _choice("hky", "jc", "hky", "gtr")
    frequencies: str = _choice("empirical", "empirical", "estimated")
    gamma: int = _count(0, 0, 32)
    clock: str = _choice("strict", "strict", "relaxed")
    clock_rate: float | None = _option(None, "a positive number", _is_positive)
    tree_prior: str | None = _choice(None, "yule", "coalescent")

    def __attrs_post_init__(self) -> None:
        per_pair = ("edge_prior", "force_edges", "forbid_edges")
        if self.model == "full":
            self._refuse("--model full has no graph", "graph_move", "beta_binomial", *per_pair)
        if self.beta_binomial:
            self._refuse("--beta-binomial sets the prior of all edges", *per_pair)
        if self.graph_move == "monte-carlo":
            self._refuse("--graph-move monte-carlo is an approximation", "require_exact")
        if self.residual != "none":
            self._refuse("--residual already models the noise at the tips", "pagel_lambda")

    def require_no_sequence_options(self) -> None:
        """Refuse options that would be ignored without an alignment."""
        options = ("substitution", "frequencies", "gamma", "clock", "clock_rate", "tree_prior")
        self._refuse("There is no --alignment", *options)

    def _refuse(self, reason: str, *names: str) -> None:
        for name in names:
            if getattr(self, name) != attrs.fields_dict(Settings)[name].default:
                raise InputError(f"{reason}, so --{name.replace('_', '-')} cannot be used.")


@attrs.frozen(kw_only=True)
class Schedule:
    """How much to sample. Draws and warm-up are counted for each chain, in draws.

    Without `draws`, sampling goes on from `min_draws` until it converges or reaches `max_draws`.
    `thin` multiplies the steps between two draws.
    """

    chains: int = _count(4, 1, 1_000)
    draws: int | None = _count(None, 1, 10**9)
    warmup: int = _count(500, 0, 10**9)
    thin: int = _count(1, 1, 10**9)
    seed: int | None = _count(None, 0, 2**128)
    min_draws: int = _count(2_000, 10, 10**9)
    max_draws: int = _count(20_000, 10, 10**9)

    def milestones(self) -> list[int]:
        """The lengths at which the run may stop. They are fixed, so that timing cannot matter."""
        if self.draws is not None:
            return [self.draws]
        lengths = [min(self.min_draws, self.max_draws)]
        while lengths[-1] < self.max_draws:
            lengths.append(min(lengths[-1] * 3 // 2, self.max_draws))
        return lengths
