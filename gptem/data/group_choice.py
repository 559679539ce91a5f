"""The groups of a data set: from a column of its table, from named clades, or from its trees."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from numbers import Real

import attrs
import numpy as np

from gptem.arrays import Bools, Floats, Ints
from gptem.data.dataset import Dataset
from gptem.data.grouping import NEEDS_GIVEN_TREES, OTHER, Grouping, paint_clades
from gptem.data.inputs import Inputs
from gptem.data.mapped_tree import MappedTree
from gptem.data.matching.names import clean, fold
from gptem.data.readers.numbers import Notation
from gptem.data.readers.tables.state_sets import UNKNOWN_WORDS
from gptem.data.readers.tables.states import StateReader, in_order, refuse_lookalikes
from gptem.data.readers.tables.traits import find_columns
from gptem.data.tree import Tree
from gptem.data.wording import counted, excerpt, listing
from gptem.errors import InputError, note, warn
from gptem.setting_fields import as_texts, names

MOST_GROUPS = 20


def named_clades(option: object) -> dict[str, list[str]]:
    """The taxa of each clade, from a mapping, or from texts of the form NAME=A,B."""
    texts = () if isinstance(option, Mapping) else as_texts(option)
    pairs = (
        option.items() if isinstance(option, Mapping) else (x.partition("=")[::2] for x in texts)
    )
    clades: dict[str, list[str]] = {}
    for given, taxa in pairs:
        name = clean(str(given), "--clade")
        members = list(filter(None, names(taxa) if isinstance(taxa, str) else as_texts(taxa)))
        if not (name and members):
            raise InputError(
                f"--clade {excerpt(name)} needs a name and taxa that span the clade, as in --clade "
                "apes=Homo_sapiens,Hylobates_lar."
            )
        if fold(name) in map(fold, (OTHER, *clades)):
            raise InputError(
                f"--clade: the name {excerpt(name)} is taken. Give each clade its own, and keep "
                f'"{OTHER}" for the rest of the tree.'
            )
        clades[name] = members
    return clades


@attrs.frozen(kw_only=True)
class GroupChoice:
    """What the options of `load_dataset` say of groups."""

    column: str | None = attrs.field(converter=attrs.converters.optional(str))
    clades: dict[str, list[str]] = attrs.field(converter=named_clades)
    from_tree: bool = attrs.field(converter=bool)
    largest: float | None

    def __attrs_post_init__(self) -> None:
        if (self.column is not None) + bool(self.clades) + self.from_tree > 1:
            raise InputError("Use only one of --groups, --clade and --groups-from-tree.")
        if self.largest is None:
            return
        if self.column is None and not self.from_tree:
            raise InputError("--largest-groups needs --groups or --groups-from-tree.")
        if not (isinstance(self.largest, Real) and self.largest in range(1, MOST_GROUPS)):
            raise InputError(
                f"--largest-groups must be a whole number from 1 to {MOST_GROUPS - 1}."
            )

    def place(self, inputs: Inputs) -> list[int]:
        """The place of the column of groups in the table, as a list of one or none."""
        raw = inputs.table
        found = find_columns(as_texts(self.column), raw.headings, raw.origin, "--groups")
        if raw.taxon_column in found:
            raise InputError(f"{raw.origin}: --groups cannot be the column that names the taxa.")
        return found

    def read(self, inputs: Inputs, dataset: Dataset, missing: Sequence[str]) -> Grouping | None:
        """Find the groups of the taxa and branches of `dataset`, which was read from `inputs`."""
        measured = dataset.measured
        if dataset.alignment is not None and (self.clades or self.from_tree or self.column):
            raise InputError(NEEDS_GIVEN_TREES)
        if self.clades:
            return groups_of_clades(self.clades, dataset.trees, measured)
        if self.from_tree:
            return self._pooled(groups_of_trees(dataset.trees), measured, "The tree")
        for place in self.place(inputs):
            grouping = _from_column(inputs, place, Notation().with_missing(missing), measured)
            origin = f"{inputs.table.origin}: {excerpt(grouping.column)}"
            return self._pooled(grouping, measured, origin)
        return None

    def _pooled(self, grouping: Grouping, measured: Bools, origin: str) -> Grouping:
        """Keep the largest groups, and make one of the rest."""
        given = grouping.names
        by_size = [given[k] for k in np.argsort(-grouping.sizes(measured), kind="stable")]
        if self.largest is not None and len(given) > self.largest + 1:
            kept = [name for name in by_size if fold(name) != OTHER][: int(self.largest)]
            pooled = [name for name in by_size if name not in kept]
            count = counted(len(pooled), "group")
            note(f'{origin}: {count} are pooled as "{OTHER}": {listing(pooled)}.')
            new = [*in_order(kept), OTHER]
            place = np.array([new.index(name if name in kept else OTHER) for name in given])
            shares = None if grouping.shares is None else grouping.shares @ np.eye(len(new))[place]
            of_taxa = np.append(place, -1)[grouping.of_taxa]
            return attrs.evolve(grouping, names=new, of_taxa=of_taxa, shares=shares)
        if len(given) < 2:
            found = f"only the group {listing(given)}" if given else "no group"
            raise InputError(
                f"{origin} has {found} for the taxa analysed. Groups need two or more."
            )
        if len(given) > MOST_GROUPS:
            raise InputError(
                f"{origin} has {len(given):,} groups, and an analysis takes at most {MOST_GROUPS}. "
                "Keep the largest and pool the rest, as with --largest-groups 10."
            )
        return grouping


def _from_column(inputs: Inputs, place: int, notation: Notation, measured: Bools) -> Grouping:
    raw, taxon_of = inputs.table, inputs.match.place
    column = raw.headings[place]
    texts = StateReader(raw, notation, inputs.row_names, taxon_of >= 0).texts(place)
    if vague := sorted({text for text in texts if fold(text) in UNKNOWN_WORDS}):
        note(
            f"{raw.origin}: in {excerpt(column)}, {listing(vague)} says that the group is unknown."
        )
    group_of: dict[int, str] = {}
    for row, (taxon, text) in enumerate(zip(taxon_of.tolist(), texts, strict=True)):
        if text and text not in vague and group_of.setdefault(taxon, text) != text:
            raise InputError(
                f"{raw.place(row)}: {excerpt(inputs.row_names[row])} is in the group "
                f"{excerpt(text)}, but in {excerpt(group_of[taxon])} in an earlier row. Give a "
                f"taxon one {excerpt(column)}, or leave it blank."
            )
    found = in_order({name for taxon, name in group_of.items() if measured[taxon]})
    refuse_lookalikes(found, column, "group", raw.origin)
    code = {name: k for k, name in enumerate(found)}
    of_taxa = [code.get(group_of.get(k, ""), -1) for k in range(len(measured))]
    return Grouping(found, np.array(of_taxa), column)


def groups_of_trees(trees: Sequence[Tree]) -> Grouping:
    mapped = [tree for tree in trees if isinstance(tree, MappedTree)]
    states = in_order({state for tree in mapped for state in tree.states})
    if "" in states:
        raise InputError(
            "A mapped branch of the tree has a length without a state. Write {wood,1.5}."
        )
    refuse_lookalikes(states, "the tree", "state", "--groups-from-tree")
    codes = [np.array(list(map(states.index, tree.states))) for tree in mapped]
    pairs = list(zip(mapped, codes, strict=True))
    shares: Floats = np.vstack([tree.shares @ np.eye(len(states))[code] for tree, code in pairs])
    tips = [code[tree.ends[: tree.n_tips]] for tree, code in pairs]
    return Grouping(states, _commonest(tips, len(states)), shares=shares)


def groups_of_clades(
    clades: dict[str, list[str]], trees: Sequence[Tree], measured: Bools
) -> Grouping:
    if len(clades) >= MOST_GROUPS:
        raise InputError(
            f"An analysis takes at most {MOST_GROUPS} groups, with {OTHER}. Name fewer clades."
        )
    groups, is_covered, tips = [OTHER, *clades], True, []
    for number, tree in enumerate(trees, 1):
        _check_clades(clades, tree, measured, f"tree {number}" if trees[1:] else "the tree")
        painting = paint_clades(groups, clades, tree)
        is_covered &= not tree.length[painting == 0].any()
        tips.append(painting[: tree.n_tips])
    of_taxa = _commonest(tips, len(groups))
    if doubtful := np.flatnonzero(np.ptp(tips, axis=0) * measured).tolist():
        warn(
            f"The trees disagree on the clade of {counted(len(doubtful), 'taxon', 'taxa')}: "
            f"{listing(trees[0].taxa[k] for k in doubtful)}. In each tree, a clade is all that "
            "descends from the last common ancestor of the taxa that name it."
        )
    if is_covered and not np.any(np.equal(tips, 0)):
        note(f'The clades hold every branch, so there is no group "{OTHER}".')
        return Grouping(groups[1:], of_taxa - 1, clades=clades)
    return Grouping(groups, of_taxa, clades=clades)


def _check_clades(clades: dict[str, list[str]], tree: Tree, measured: Bools, where: str) -> None:
    members = {}
    for name, taxa in clades.items():
        try:
            members[name] = tree.clade(taxa)[: tree.n_tips][measured]
        except InputError as error:
            raise InputError(f"--clade {excerpt(name)}: {error}") from None
        if members[name].all():
            raise InputError(
                f"--clade {excerpt(name)} holds the whole tree: in {where}, all taxa with data "
                f"descend from the last common ancestor of {listing(taxa)}. Name taxa on one side "
                "of the root."
            )
        if not members[name].any():
            raise InputError(
                f"--clade {excerpt(name)} has no taxon with data in {where}. Leave it out."
            )
    for first, second in combinations(members, 2):
        if np.array_equal(members[first], members[second]):
            raise InputError(
                f"--clade: {listing([first, second])} are the same clade in {where}. Keep one."
            )


def _commonest(groups: Sequence[Ints], n_groups: int) -> Ints:
    """For each taxon, the group that it has in most trees."""
    return np.argmax([np.equal(groups, k).sum(axis=0) for k in range(n_groups)], axis=0)
