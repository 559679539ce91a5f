"""The inputs of an analysis, matched by name."""

import json
from collections.abc import Iterable, Mapping
from itertools import compress

import attrs
import numpy as np

from gptem.arrays import Array, Bools, Floats, Ints
from gptem.data.alignment import Alignment
from gptem.data.covariates import Covariates
from gptem.data.description import describe_taxa, describe_traits, describe_trees
from gptem.data.details import COLUMNS, STATES, CellDetails, as_details, check_details
from gptem.data.discrete import DiscreteTrait, as_discrete, check_codes
from gptem.data.grouping import Grouping
from gptem.data.tree import Tree
from gptem.data.value import Value, as_floats, as_ints, as_names, as_optional_floats
from gptem.data.wording import counted, listing
from gptem.errors import InputError


@attrs.frozen
class Source:
    """A file that an input came from: its absolute path and the SHA-256 of its bytes."""

    path: str
    sha256: str


def _as_trees(trees: Iterable[Tree]) -> tuple[Tree, ...]:
    return tuple(trees)


def _as_sources(sources: Mapping[str, Source]) -> Mapping[str, Source]:
    return dict(sources)


def _as_rows(rows: Iterable[Iterable[str]]) -> tuple[tuple[str, ...], ...]:
    return tuple(map(as_names, rows))


@attrs.frozen(eq=False, repr=False)
class Dataset(Value):
    """The inputs of an analysis, matched by name, as `load_dataset` returns them.

    Attributes:
        taxa: The names of the taxa. The rows, the trees' tips and the sequences follow their order.
        traits: The names of the traits.
        values: An array shaped (row, trait), with NaN for a missing value. A taxon may have no row,
            or several.
        row_taxon: Each row's index in `taxa`, ascending.
        standard_errors: The known error of each of `values`, in the same units; 0 for an exact
            value.
        trees: The tree, or the sample of trees.
        alignment: The DNA sequences, if the tree is to be estimated.
        tip_ages: The time by which each taxon predates the latest one, in the units of the dates.
        sources: The files that inputs came from, by the name of their argument.
        covariates: The names and values of the columns on which the traits' means depend.
        discrete: The traits whose values are not measurements, but places in a list of states.
        notes: What had to be inferred in reading the inputs.
        name_matches: The names that did not match as they stand: each as the table has it, as the
            tree has it, what became of it, and any suggestion.
        details: For each trait that has them, its bounds, exposures, trials or uncertain states.
        groups: The groups of the taxa or of the branches, if each is to have its own graph.
        logged: The traits whose values are natural logarithms of what the table had.
    """

    taxa: tuple[str, ...] = attrs.field(converter=as_names)
    traits: tuple[str, ...] = attrs.field(converter=as_names)
    values: Floats = attrs.field(converter=as_floats)
    row_taxon: Ints = attrs.field(converter=as_ints)
    standard_errors: Floats | None = attrs.field(default=None, converter=as_optional_floats)
    trees: tuple[Tree, ...] = attrs.field(default=(), converter=_as_trees)
    alignment: Alignment | None = None
    tip_ages: Floats | None = attrs.field(default=None, converter=as_optional_floats)
    sources: Mapping[str, Source] = attrs.field(factory=dict, converter=_as_sources)
    covariates: Covariates | None = None
    discrete: tuple[DiscreteTrait, ...] = attrs.field(default=(), converter=as_discrete)
    notes: tuple[str, ...] = attrs.field(default=(), converter=as_names)
    name_matches: tuple[tuple[str, ...], ...] = attrs.field(default=(), converter=_as_rows)
    details: tuple[CellDetails, ...] = attrs.field(default=(), converter=as_details)
    groups: Grouping | None = None
    logged: tuple[str, ...] = attrs.field(default=(), converter=as_names)

    def __attrs_post_init__(self) -> None:
        rows, errors, ages = self.row_taxon, self.standard_errors, self.tip_ages
        if rows.ndim != 1 or self.values.shape != (len(rows), len(self.traits)):
            raise InputError("values needs a row for each of row_taxon and a column a trait.")
        if np.any(np.diff(rows) < 0) or np.any((rows < 0) | (rows >= len(self.taxa))):
            raise InputError("row_taxon must hold indices into taxa, in ascending order.")
        if errors is not None and errors.shape != self.values.shape:
            raise InputError("standard_errors must have the shape of values.")
        if ages is not None and ages.shape != (len(self.taxa),):
            raise InputError("tip_ages needs one age for each taxon.")
        if self.covariates and len(self.covariates.values) != len(self.taxa):
            raise InputError("covariates needs a row for each taxon.")
        if any(part and part.taxa != self.taxa for part in (*self.trees, self.alignment)):
            raise InputError("Trees and alignment must list the same taxa, in the order of taxa.")
        if self.groups and len(self.groups.of_taxa) != len(self.taxa):
            raise InputError("groups needs an entry for each taxon.")
        check_codes(self.discrete, self.traits, self.values)
        check_details(self.details, self.traits, len(rows))

    def __repr__(self) -> str:
        return f"<Dataset of {len(self.taxa)} taxa and {len(self.traits)} traits>"

    @property
    def measured(self) -> Bools:
        """Whether each taxon has any value."""
        return np.isin(range(len(self.taxa)), self.row_taxon[~np.isnan(self.values).all(axis=1)])

    def describe(self) -> str:
        """Say in a few lines what the data hold."""
        absent_rows = len(self.taxa) - len(np.unique(self.row_taxon))
        lines = [
            *describe_taxa(self.taxa, self.values, self.row_taxon),
            *describe_traits(self.traits, self.values, absent_rows, self.discrete, self.details),
        ]
        if self.standard_errors is not None:
            n_inexact = int(np.count_nonzero(self.standard_errors))
            lines.append(f"Standard errors: for {counted(n_inexact, 'value')}")
        if self.covariates:
            lines.append(f"Covariates: {listing(self.covariates.names)}")
        if self.groups:
            lines.append(self.groups.describe(self.measured))
        lines += describe_trees(self.trees)
        if alignment := self.alignment:
            sites, patterns = alignment.n_sites, alignment.n_patterns
            lines.append(f"Alignment: {counted(sites, 'site')}, {counted(patterns, 'pattern')}")
        if self.tip_ages is not None:
            lines.append(f"Dates: tips span {self.tip_ages.max():.6g} units of time")
        return "\n".join(lines)

    def to_arrays(self) -> dict[str, Array]:
        """Return arrays that `numpy.savez` stores without pickle."""
        sources = [(role, source.path, source.sha256) for role, source in self.sources.items()]
        arrays = {
            "taxa": np.array(self.taxa, dtype=str),
            "traits": np.array(self.traits, dtype=str),
            "values": self.values,
            "row_taxon": self.row_taxon,
            "standard_errors": self.standard_errors,
            "alignment": self.alignment.states if self.alignment else None,
            "tip_ages": self.tip_ages,
            "sources": np.array(sources, dtype=str),
            "logged": np.array(self.logged, dtype=str) if self.logged else None,
        }
        if self.covariates:
            fields = attrs.asdict(self.covariates, recurse=False).items()
            arrays |= {f"covariate_{name}": np.array(x) for name, x in fields if x is not None}
        if self.groups:
            arrays |= self.groups.to_arrays()
        if self.details:
            facts = [attrs.asdict(each) | {"columns": None} for each in self.details]
            arrays["details"] = np.array(json.dumps(facts))
            for k, each in enumerate(self.details):
                arrays |= {f"details_{k}_{name}": x for name, x in each.columns.items()}
        if self.discrete:
            arrays["discrete"] = np.array(json.dumps(list(map(attrs.astuple, self.discrete))))
        if self.notes or self.name_matches:
            arrays["reading"] = np.array(json.dumps([self.notes, self.name_matches]))
        if self.trees:
            arrays["tree_parent"] = np.concatenate([tree.parent for tree in self.trees])
            arrays["tree_length"] = np.concatenate([tree.length for tree in self.trees])
        return {key: array for key, array in arrays.items() if array is not None}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> "Dataset":
        """Rebuild a data set from the `arrays` that `to_arrays` gave."""
        taxa = as_names(arrays["taxa"])
        trees = []
        if "tree_parent" in arrays:
            parent, length = arrays["tree_parent"], arrays["tree_length"]
            starts = np.flatnonzero(parent[:-1] == -1) + 1  # each tree ends with its root
            parts = zip(np.split(parent, starts), np.split(length, starts), strict=True)
            trees = [Tree(taxa, *part) for part in parts]
        keys = (f"covariate_{name}" for name in attrs.fields_dict(Covariates))
        covariates = [arrays[key] for key in keys if key in arrays]
        discrete = json.loads(arrays["discrete"].item()) if "discrete" in arrays else []
        notes, name_matches = (
            json.loads(arrays["reading"].item()) if "reading" in arrays else ((), ())
        )
        details = json.loads(arrays["details"].item()) if "details" in arrays else []
        for k, facts in enumerate(details):
            facts["columns"] = {
                name: arrays[f"details_{k}_{name}"] for name in COLUMNS[facts["kind"]]
            }
        return cls(
            taxa,
            arrays["traits"],
            arrays["values"],
            arrays["row_taxon"],
            arrays.get("standard_errors"),
            trees,
            Alignment(taxa, arrays["alignment"]) if "alignment" in arrays else None,
            arrays.get("tip_ages"),
            {role: Source(path, digest) for role, path, digest in arrays["sources"].tolist()},
            Covariates(*covariates) if covariates else None,
            [DiscreteTrait(*fields) for fields in discrete],
            notes,
            name_matches,
            [CellDetails(**facts) for facts in details],
            Grouping.from_arrays(arrays) if "groups" in arrays else None,
            arrays.get("logged", ()),
        )


def continuous_part(dataset: Dataset) -> Dataset:
    """The data set without its discrete traits, whose codes are not measurements."""
    if not dataset.discrete:
        return dataset
    kept = ~np.isin(dataset.traits, [trait.name for trait in dataset.discrete])
    errors = dataset.standard_errors
    return attrs.evolve(
        dataset,
        traits=compress(dataset.traits, kept),
        values=dataset.values[:, kept],
        standard_errors=None if errors is None else errors[:, kept],
        discrete=(),
        details=[each for each in dataset.details if each.kind != STATES],
    )
