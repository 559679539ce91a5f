"""Which columns of a simulation become which trait of its table."""

from collections.abc import Mapping, Sequence

import attrs

from gptem.data.discrete import DiscreteTrait
from gptem.data.readers.tables.states import in_order
from gptem.data.readers.tables.traits import find_columns
from gptem.errors import InputError

_USUAL_STATES = {"binary": ("no", "yes"), "ordinal": ("0", "1", "2")}
_BASELINE = "other"


@attrs.frozen
class SimulatedTrait:
    """A trait of the table, and the columns of the simulation that it is made from."""

    name: str
    columns: list[int]
    discrete: DiscreteTrait | None = None


def plan_traits(
    names: Sequence[str], declared: Sequence[DiscreteTrait], others: Mapping[str, Sequence[str]]
) -> list[SimulatedTrait]:
    """Share out the columns among the discrete traits, `others` that name theirs, and the rest.

    For a nominal trait, the `states` of a declaration name its columns.
    """
    planned = [_discrete(names, trait) for trait in declared]
    for name, columns in others.items():
        planned.append(
            SimulatedTrait(name, find_columns(columns, names, "the simulation", "A kind of trait"))
        )
    taken = [column for trait in planned for column in trait.columns]
    for column in (column for column in taken if taken.count(column) > 1):
        raise InputError(
            f"{names[column]} is named twice in --binary, --ordinal, --nominal and other kinds."
        )
    planned += [SimulatedTrait(name, [j]) for j, name in enumerate(names) if j not in taken]
    return sorted(planned, key=lambda trait: min(trait.columns))


def _discrete(names: Sequence[str], trait: DiscreteTrait) -> SimulatedTrait:
    if trait.kind != "nominal":
        columns = find_columns([trait.name], names, "the simulation", f"--{trait.kind}")
        name, states = names[columns[0]], trait.states or _USUAL_STATES[trait.kind]
        return SimulatedTrait(name, columns, DiscreteTrait(name, trait.kind, states))
    prefix = f"{trait.name}:"
    given = trait.states or [name for name in names if name.startswith(prefix)]
    if not given:
        raise InputError(
            f"Name its liabilities, as in --nominal {trait.name}={','.join(names[:2])}."
        )
    found = find_columns(given, names, "the simulation", "--nominal")
    column_of = {names[j].removeprefix(prefix): j for j in found}
    discrete = DiscreteTrait(trait.name, "nominal", [_BASELINE, *in_order(column_of)])
    return SimulatedTrait(trait.name, [column_of[state] for state in discrete.states[1:]], discrete)
