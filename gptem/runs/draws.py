"""Named draws from several chains."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from gptem.arrays import Array
from gptem.core import MoveTable
from gptem.runs import diagnostics
from gptem.runs.table import Table

_MOVES_CHANGED = (
    "The run was resumed with other moves or weights than it began with, after a new warm-up. "
    "The posterior is the same, but the draws are not those of an unbroken run with this seed."
)


class Draws(Mapping[str, Array]):
    """The draws of a run, as a mapping from names to arrays shaped (chain, draw, ...).

    Each array is read or computed when it is asked for. `sample` and `load_draws` return one, and
    `Result.draws` is one.

    Args:
        records: For each chain, a structured array with one record for each draw.
        moves: A table of how each move fared after warm-up, in all chains together.
        computed: Further quantities by name, each a function of one chain's records.
        hidden: The names to leave out of the mapping.

    Attributes:
        n_chains: The number of chains.
        n_draws: The number of draws in each chain.
    """

    def __init__(
        self,
        records: Sequence[Array],
        moves: MoveTable,
        computed: Mapping[str, Callable[[Array], Array]] | None = None,
        *,
        hidden: Collection[str] = (),
    ) -> None:
        self.records = records
        """For each chain, a structured array with one record a draw."""
        self.moves = moves
        self.n_chains, self.n_draws = len(records), len(records[0])
        self._computed = dict(computed or {})
        names = dict.fromkeys([*self._computed, *(records[0].dtype.names or ())])
        self._names = [name for name in names if name not in hidden]

    def __getitem__(self, name: str) -> Array:
        if name not in self:
            raise KeyError(f"There are no draws of {name!r}, only of: {', '.join(self)}.")
        compute = self._computed.get(name, lambda chain: chain[name])
        return np.array([compute(chain) for chain in self.records])

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def summary(self, names: Iterable[str] | None = None) -> Table:
        """Return a table with a row for each element of the draws in `names`; by default, all.

        It gives the mean, the standard deviation, the 95% highest posterior density interval, the
        effective sample size and R-hat.
        """
        labels, columns = [], [np.empty((self.n_chains, self.n_draws, 0))]
        for name in self if names is None else names:
            draws = self[name]
            labels += element_names(name, draws.shape[2:])
            columns.append(draws.reshape(self.n_chains, self.n_draws, -1))
        draws = np.concatenate(columns, axis=2)
        low, high = diagnostics.hpd(draws)
        return Table(
            name=labels,
            mean=draws.mean(axis=(0, 1)),
            sd=draws.std(axis=(0, 1)),
            low=low,
            high=high,
            ess=diagnostics.ess(draws),
            r_hat=diagnostics.r_hat(draws),
        )

    def __repr__(self) -> str:
        return f"<Draws: {self.n_chains} × {self.n_draws:,} of {', '.join(self)}>"


@attrs.frozen(eq=False)
class StoredRun:
    """What a run's folder held when it was read.

    `snapshots` has, for each chain, records of the latent values at some of the draws. A run that
    is kept in memory alone has no `directory`.
    """

    manifest: Mapping[str, Any]
    draws: Draws
    snapshots: Sequence[Array]
    cpu_seconds: float
    moves_changed: bool = False
    directory: Path | None = None

    def caveats(self) -> list[str]:
        """How the moves fell short of exact, repeatable sampling."""
        return [*self.draws.moves.caveats(), *([_MOVES_CHANGED] if self.moves_changed else [])]


def element_names(name: str, shape: tuple[int, ...]) -> list[str]:
    """`name` for a number, and `name.1`, `name.2`, ... for the elements of an array."""
    return [".".join([name, *(str(i + 1) for i in index)]) for index in np.ndindex(shape)]
