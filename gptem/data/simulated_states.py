"""Turning some columns of simulated values into states."""

from collections.abc import Sequence

import attrs
import numpy as np

from gptem.arrays import Floats
from gptem.data.discrete import DiscreteTrait
from gptem.data.readers.tables.states import in_order
from gptem.data.readers.tables.traits import find_columns
from gptem.errors import InputError

_USUAL_STATES = {"binary": ("no", "yes"), "ordinal": ("0", "1", "2")}
_BASELINE = "other"


@attrs.frozen
class Cut:
    """A trait of the table, and the columns of the simulation that it is made from."""

    name: str
    columns: list[int]
    discrete: DiscreteTrait | None = None

    def apply(self, values: Floats) -> Floats:
        """The thresholds make ordered states equally common, and give a baseline half the taxa."""
        own = values[:, self.columns]
        if self.discrete is None:
            return own[:, 0]
        count = 2 + self.discrete.n_gaps
        thresholds = np.quantile(own.max(axis=1), np.arange(1, count) / count)
        return self.discrete.codes(own - thresholds[0], np.diff(thresholds)).astype(float)


def plan_cuts(names: Sequence[str], declared: Sequence[DiscreteTrait]) -> list[Cut]:
    """For a nominal trait, the `states` of a declaration name its columns."""
    cuts = [_cut(names, trait) for trait in declared]
    taken = [column for cut in cuts for column in cut.columns]
    for column in (column for column in taken if taken.count(column) > 1):
        raise InputError(f"{names[column]} is named twice in --binary, --ordinal and --nominal.")
    cuts += [Cut(name, [j]) for j, name in enumerate(names) if j not in taken]
    return sorted(cuts, key=lambda cut: min(cut.columns))


def _cut(names: Sequence[str], trait: DiscreteTrait) -> Cut:
    if trait.kind != "nominal":
        columns = find_columns([trait.name], names, "the simulation", f"--{trait.kind}")
        name, states = names[columns[0]], trait.states or _USUAL_STATES[trait.kind]
        return Cut(name, columns, DiscreteTrait(name, trait.kind, states))
    prefix = f"{trait.name}:"
    given = trait.states or [name for name in names if name.startswith(prefix)]
    if not given:
        raise InputError(
            f"Name its liabilities, as in --nominal {trait.name}={','.join(names[:2])}."
        )
    found = find_columns(given, names, "the simulation", "--nominal")
    column_of = {names[j].removeprefix(prefix): j for j in found}
    discrete = DiscreteTrait(trait.name, "nominal", [_BASELINE, *in_order(column_of)])
    return Cut(trait.name, [column_of[state] for state in discrete.states[1:]], discrete)
