"""Which columns are traits at all."""

import re

import numpy as np

from gptem.advice.plan import Plan, names_of
from gptem.advice.survey import MEASURES, STATES, Column
from gptem.arrays import frozen
from gptem.data.column_kinds import Kind
from gptem.data.headings import (
    has_word,
    may_name_an_error,
    names_a_rank,
    names_a_record,
    names_sampling,
    names_sources,
    words_of,
)
from gptem.data.matching.names import fold, normalize
from gptem.data.wording import quoted
from gptem.kernels.trees.parsimony import count_changes

_UNREADABLE = "It cannot be read as it stands. Can you mend it?"
_AS_GROUPS = "For a graph in each, see --groups."
_BY_KIND = {
    Kind.IDENTIFIER: "Such numbers only identify a row or a record.",
    Kind.ERROR: "Such columns give the error or the range of another. See --standard-errors.",
    Kind.SAMPLE_SIZE: "Such columns say how much was sampled.",
    Kind.CONSTANT: "Nothing varies there among the taxa analysed.",
    Kind.TEXT: "The text has too many values to be states.",
}
_WORDS = (Kind.TEXT, Kind.UNREADABLE)
_PLACE = {"latitude", "longitude", "lat", "lon", "lng", "easting", "northing"}
_MORPHS = {"morph", "morphotype", "ecomorph", "cluster"}
_SCORE = re.compile(r"(p?pca?|pcoa?|ld|cv|nmds|factor|dim|comp|axis) ?[0-9]{1,2}")
_LATIN = re.compile(r"[A-Z][a-z]+(idae|inae|aceae|formes|oidea|ales)")
_FEW_TAXA, _RAREST_STATE = 20, 3


def choose_traits(plan: Plan) -> None:
    """Keep the columns that the user asked for, or else all that look like traits."""
    free = [c for c in plan.columns if c.kind is not Kind.NAMES and not plan.serves_as(c)]
    if "columns" in plan.given:
        plan.traits = list(filter(plan.is_asked_for, free))
        return
    plan.traits = free
    for column in (column for column in free if not plan.is_asked_for(column)):
        if why := _objection(plan, column):
            plan.leave_out(column, why)
            plan.faults += [column.fault] * (why == _UNREADABLE)
        elif _is_of_individuals(plan, column):
            _as_covariate(plan, column)
        elif may_name_an_error(column.name):
            plan.keep(column, "Is it a measurement? If it is an error, leave it out.")
    most_taxa = max((_n_taxa(plan, column) for column in plan.traits), default=0)
    for column in [column for column in plan.traits if not plan.is_asked_for(column)]:
        if len(plan.traits) > 2 and (why := _weakness(plan, column, most_taxa)):
            plan.leave_out(column, why)


def _objection(plan: Plan, column: Column) -> str:
    """Why the column is no trait, or else ""."""
    name, words = column.name, words_of(column.name)
    if not name:
        return "It has no heading. Is it a trait? Then give it one."
    if list(map(normalize, names_of(plan.columns))).count(normalize(name)) > 1:
        return "Two columns share that name, so neither can be chosen. Rename one to use it."
    is_record = names_a_record(name) or "extant" in map(fold, column.states)
    if is_record and (column.texts or column.kind in _WORDS):
        return "Does it describe the record, and not the organism? If not, name it in --traits."
    if column.kind in (*STATES, Kind.TEXT) and _is_taxonomy(column):
        return f"Taxonomy is in the tree already. {_AS_GROUPS}"
    if column.fault:
        return _UNREADABLE
    if column.is_whole and len(words) == 1 and names_sources(name):
        return _BY_KIND[Kind.IDENTIFIER]
    if column.kind in _BY_KIND:
        return _BY_KIND[column.kind]
    if column.kind in MEASURES and names_sampling(name):
        return _BY_KIND[Kind.SAMPLE_SIZE]
    is_year = has_word(name, {"year", "date"}) and 1700 < column.seen.min() < 2100
    if is_year or (column.kind in MEASURES and has_word(name, _PLACE)):
        return "A place or a date does not evolve. Do the traits depend on it? See --covariates."
    if _is_score(column) and sum(c.kind in MEASURES and not _is_score(c) for c in plan.traits) > 1:
        return "Such scores are computed from the other traits."
    if column.kind in STATES and len(words) == 1 and has_word(name, _MORPHS):
        return f"Were these classes made from the other traits? {_AS_GROUPS}"
    return ""


def _weakness(plan: Plan, column: Column, most_taxa: int) -> str:
    """Why a trait can tell too little to be worth its edges, or else ""."""
    n_taxa = _n_taxa(plan, column)
    if n_taxa < _FEW_TAXA <= most_taxa / 2 and 3 * n_taxa <= most_taxa:
        return "So few taxa have it that it could take over other traits' edges. Is it needed?"
    if column.kind not in STATES:
        return ""
    counts = np.unique(column.seen, return_counts=True)[1]
    if counts.sum() - counts.max() < _RAREST_STATE <= counts.sum() / 10:
        return "All but one or two taxa have the same state. Is it needed?"
    if _marks_clades(plan, column):
        return f"Is this taxonomy? Each state arose just once, which tells little. {_AS_GROUPS}"
    return ""


def _is_taxonomy(column: Column) -> bool:
    is_latin = bool(column.states) and all(map(_LATIN.fullmatch, column.states))
    return is_latin or names_a_rank(column.name)


def _is_score(column: Column) -> bool:
    return bool(_SCORE.fullmatch(" ".join(words_of(column.name))))


def _n_taxa(plan: Plan, column: Column) -> int:
    return len(np.unique(plan.row_taxon[~np.isnan(column.values)]))


def _marks_clades(plan: Plan, column: Column) -> bool:
    """Whether all states but one are clades, and that one is what remains."""
    if not plan.inputs.trees or _n_taxa(plan, column) < _FEW_TAXA:
        return False
    tree, codes = plan.inputs.trees[0], np.full(len(plan.inputs.matcher.taxa), np.nan)
    np.fmax.at(codes, plan.row_taxon, column.values)
    sides = (codes == np.unique(column.seen)[:, None]) + 0 * codes
    changes = count_changes(tree.parent, tree.order, frozen(sides))
    return bool(np.sort(changes)[-2] == 1)


def _is_of_individuals(plan: Plan, column: Column) -> bool:
    """Whether it has words that differ among the rows of many taxa, as sex does."""
    if column.kind in STATES and words_of(column.name) in (["sex"], ["gender"]):
        return True
    if column.kind is not Kind.STATES:
        return False
    low, high = np.full((2, len(plan.inputs.matcher.taxa)), np.nan)
    np.fmin.at(low, plan.row_taxon, column.values)
    np.fmax.at(high, plan.row_taxon, column.values)
    n_repeated = np.sum(np.bincount(plan.row_taxon) > 1)
    return bool(np.sum(low < high) >= max(n_repeated / 2, _RAREST_STATE))


def _as_covariate(plan: Plan, column: Column) -> None:
    why = "It belongs to the individual, and did not evolve."
    if np.isnan(column.values).any() or plan.given.get("repeats") == "average":
        mend = f"--covariates {quoted(column.name)}, without --average-repeats"
        plan.leave_out(column, f"{why} Does every row have it? Then add {mend}.")
    else:
        plan.reuse(column)
        plan.add("covariates", column.name, why)
