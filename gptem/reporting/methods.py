"""The methods of one run, in words that can go into a paper."""

import math
from collections.abc import Iterator
from typing import Any

import attrs

from gptem.data.wording import counted, listing
from gptem.estimates.estimates import Estimates
from gptem.estimates.groups import FALSE_DIFFERENCE_RATE
from gptem.estimates.on_tree import TreeEstimates
from gptem.estimates.pairs import BAYES_FACTOR_THRESHOLD, SURE_BAYES_FACTOR
from gptem.reporting.findings import modules_in_order
from gptem.reporting.references import cited_in


def methods_paragraphs(result: Estimates) -> list[str]:
    """The model, the tree and the sampling."""
    on_tree = result.on_tree
    model = [*_data(result, on_tree), *_components(result, on_tree)] if on_tree else _terms(result)
    paragraphs = (
        (*model, *_changes(result)),
        [on_tree.methods if on_tree else ""],
        (*_sampling(result), *_estimates(result), *_comparisons(result)),
    )
    return list(filter(None, (" ".join(filter(None, sentences)) for sentences in paragraphs)))


def references(result: Estimates) -> list[str]:
    """The works that the methods cite, in alphabetical order."""
    built_in = result.on_tree.model.built_in if result.on_tree else []
    return sorted(
        {
            *cited_in(" ".join(methods_paragraphs(result))),
            *(work for component in built_in for work in component.references),
            *(work for component in result.notes.components for work in component.references),
        }
    )


def all_settings(result: Estimates) -> dict[str, Any]:
    """The options of the model, if it is a standard one, and those of the run's length."""
    model = attrs.asdict(result.on_tree.model.settings) if result.on_tree else {}
    return model | attrs.asdict(result.schedule)


def _terms(result: Estimates) -> list[str]:
    manifest = result.run.manifest
    return [
        f"The model was built in code with gptem {manifest['gptem_version']}.",
        f"[Describe its terms here: {', '.join(manifest['parts']['terms'])}.]",
    ]


def _components(result: Estimates, on_tree: TreeEstimates) -> Iterator[str]:
    yield from (component.methods() for component in on_tree.model.built_in)
    yield from (component.methods for component in result.notes.components)


def _data(result: Estimates, on_tree: TreeEstimates) -> Iterator[str]:
    model, settings = on_tree.model, on_tree.model.settings
    yield (
        f"We modelled {len(model.data.columns_by_trait)} traits of {on_tree.n_measured:,} taxa as "
        "multivariate Brownian motion on a phylogeny (Felsenstein 1985) with precision matrix K, "
        f"using gptem {result.run.manifest['gptem_version']}."
    )
    preparation = result.notes.preparation
    if preparation["log"]:
        yield f"We took natural logarithms of {', '.join(preparation['log'])}."
    if preparation["averaged"]:
        yield "Repeated rows of a taxon were averaged."
    if not model.sampled.all():
        yield f"Taxa without trait data ({(~model.data.measured).sum():,}) were left out."
    if settings.standardize:
        is_pulled = model.process.branches.value.is_pulled
        unit = "the tips' mean variance" if is_pulled else "the mean root-to-tip distance"
        kind = "continuous " * (not model.data.has_scale.all())
        yield (
            f"Each {kind}trait was centred and divided by its standard deviation, and for the "
            f"traits the branch lengths were divided by {unit}."
        )
        if scaled := [trait for trait, kind in model.kinds.items() if kind.has_scale]:
            yield f"For {listing(scaled)}, that mean and deviation were of rough latent values."
    else:
        yield "Trait values and branch lengths were not standardized."
    factor = "" if settings.root_sample_size == 1 else f"{settings.root_sample_size:g} "
    if not model.tips.has_root:
        yield f"The root had a normal prior with mean 0 and precision {factor}K."
    data = model.process.data
    missing = data.missing[:, [columns[0] for columns in data.columns_by_trait.values()]]
    if missing.any():
        yield (
            f"Missing values ({missing.sum():,}, or {missing.mean():.1%} of all) were taken to be "
            "missing at random, and sampled with the parameters (Hassler et al. 2022)."
        )
    if len(missing) > len(data.taxa):
        yield "Repeated rows of a taxon were separate observations of it."


def _changes(result: Estimates) -> Iterator[str]:
    if changed := dict.fromkeys(result.notes.changed_terms):
        yield (
            f"[The model was changed in code, in {listing(map(repr, changed))}. Describe that "
            "here, and check the rest of this text against it.]"
        )


def _sampling(result: Estimates) -> Iterator[str]:
    draws, schedule, worst = result.draws, result.schedule, result.convergence
    yield (
        f"We ran {counted(draws.n_chains, 'Markov chain')} (seed {schedule.seed}), discarded "
        f"{counted(schedule.warmup, 'draw')} of warm-up and kept {counted(draws.n_draws, 'draw')}"
        f"{' from each' * (draws.n_chains > 1)}."
    )
    yield from _moves(result)
    if result.has_graph and not math.isnan(worst.min_ess):
        yield f"Edge probabilities had Monte Carlo errors of at most {worst.max_edge_mcse:.3f}."
    if not math.isnan(worst.min_ess):
        yield (
            f"Over the correlations, the smallest bulk effective sample size was "
            f"{worst.min_ess:,.0f} and the largest rank-normalized split R-hat "
            f"{worst.max_r_hat:.3f} (Vehtari et al. 2021)"
            f"{'.' if worst.converged else ', which falls short of our criteria of convergence.'}"
        )


def _estimates(result: Estimates) -> Iterator[str]:
    yield "We report posterior means and 95% highest posterior density intervals."
    if not all(network.is_graphical for network in result.networks):
        yield "A correlation was selected if its interval excluded 0."
    if result.has_graph:
        yield (
            "An edge was included if its Bayes factor, the posterior odds over the prior odds, "
            f"was at least √10 ≈ {BAYES_FACTOR_THRESHOLD:.2f}. It was called absent if that was at "
            "most 1/√10, and otherwise undecided."
        )
    if any(network.record.beta_binomial for network in result.networks):
        yield "For absence, the prior odds were those of the learned rate of edges, if lower."
    if any(network.rival_sets for network in result.networks):
        yield (
            "Two or three traits were rivals for a link to another if none of those edges was "
            f"included, yet the Bayes factor for at least one of them was {SURE_BAYES_FACTOR:g} or "
            "more."
        )
    if any(map(modules_in_order, result.ungrouped)):
        yield (
            "Modules were found by greedily raising the modularity of the included pairs and any "
            "rivals, weighted by their strength (Clauset et al. 2004)."
        )


def _comparisons(result: Estimates) -> Iterator[str]:
    if result.groups:
        yield (
            "A partial correlation differed between two groups if the difference had one sign with "
            f"probability {1 - FALSE_DIFFERENCE_RATE / 2:g}, and its mean lay as many posterior "
            "standard deviations from 0 as a Bonferroni correction at level "
            f"{FALSE_DIFFERENCE_RATE:g} asks. That correction is a normal approximation, and "
            "counted each comparison by the probability that either group had the edge."
        )


def _moves(result: Estimates) -> Iterator[str]:
    moves = [move for move in result.moves if move.weight]
    phrases = dict.fromkeys(
        move.description or f"[describe the move {move.name}]" for move in moves
    )
    choice = "one of these moves, picked at random" if len(phrases) > 1 else "one move"
    yield f"Each step applied {choice}: {'; '.join(phrases)}."
    if result.run.moves_changed:
        yield "The moves or their weights changed during the run, with a new warm-up."
    if caveats := dict.fromkeys(move.approximation for move in moves if move.approximation):
        yield f"The sampler is approximate. {' '.join(caveats)}"
    flips = [move.events for move in moves if "approximated" in move.events]
    if approximated := sum(events["approximated"] for events in flips):
        judged = any("accepted" not in events for events in flips)
        share = approximated / sum(e.get("accepted", e.get("judged", 0)) for e in flips)
        yield (
            f"For {100 * share:.3g}% of the {'flips' if judged else 'accepted changes'}, the ratio "
            "of G-Wishart normalizing constants was approximated (Mohammadi et al. 2023)."
        )
    elif flips and not caveats:
        yield "No accepted change relied on an approximation of a normalizing constant."
