"""Published data against the figures of phangorn, IQ-TREE and BEAST."""

import numpy as np
import pytest

from gptem.data import read_alignment, read_tree
from gptem.likelihoods.sequence import SequenceLikelihood
from gptem.likelihoods.site_rates import DiscreteGamma
from gptem.likelihoods.substitution import GTR, HKY, JukesCantor
from tests.phylogeny.test_estimated_tree import dataset_of, started
from tests.tree_support import Z_LIMIT, clade_masks, sample, standard_error


@pytest.mark.parametrize(
    ("alignment", "tree", "expected"),
    [
        (
            "finches/finches.fasta",
            "finches/finches.nwk",
            [-3911.1867, -3728.0711, -3716.2354, -3707.1054],
        ),
        (
            "prokaryotes/prokaryotes_16s.fasta",
            "prokaryotes/prokaryotes_newick.txt",
            [-191096.5429, -189168.8966, -130134.1302, -130898.3173],
        ),
    ],
)
def test_log_likelihoods(alignment, tree, expected, public_data):
    alignment = read_alignment(public_data / alignment)
    tree = read_tree(public_data / tree).with_taxa(alignment.taxa)
    frequencies, gamma = [0.3, 0.3, 0.15, 0.25], DiscreteGamma(0.5, 4)
    hky, gtr = HKY(4.0, frequencies), GTR([1, 3, 0.5, 0.8, 5, 1], frequencies)
    models = [(JukesCantor(), None), (hky, None), (hky, gamma), (gtr, gamma)]
    ours = [SequenceLikelihood(alignment, tree, *model).value for model in models]
    assert ours == pytest.approx(expected, abs=0.001)


# BEAST 1.10.4's mean and sd, and the last digit in which the mean is given.
FINCH_FIGURES = {
    "kappa": (69, 35, 1),
    "tree_height": (0.0151, 0.0017, 0.0001),
    "tree_length": (0.0737, 0.0061, 0.0001),
    "birth_rate": (131, 42, 1),
    "sequence_log_likelihood": (-3680.1, 2.7, 0.1),
}
FINCH_CLADES = {
    "pallida psittacula": 0.99,
    "conirostris magnirostris": 0.98,
    "Camarhynchus pallida Pinaroloxias": 0.93,
    "Camarhynchus Cactospiza Geospiza Pinaroloxias Platyspiza": 0.90,
    "conirostris magnirostris difficilis": 0.36,
    "difficilis fortis": 0.34,
    "conirostris magnirostris fortis": 0.30,
}
# The reference is a chain too, taken to be worth this many independent draws.
REFERENCE_DRAWS = 10_000


@pytest.mark.parametrize("draws", [2000, pytest.param(30_000, marks=pytest.mark.slow)])
def test_finch_posterior(draws, public_data, rng):
    alignment = read_alignment(public_data / "finches/DarwinsFinches.nex")
    chain, parts = started(dataset_of(alignment.taxa, alignment=alignment), rng)
    nodes = {node.name: node for node in (*chain.model.parameters, *parts.recorded)}
    masks = [
        sum(1 << tip for tip, taxon in enumerate(alignment.taxa) if any(map(taxon.count, words)))
        for words in map(str.split, FINCH_CLADES)
    ]

    def read():
        clades = clade_masks(nodes["tree"].value)
        return [*(nodes[name].value for name in FINCH_FIGURES), *(mask in clades for mask in masks)]

    values = sample(chain, read, draws, thin=45, warmup=10_000)
    shares = [(p, np.sqrt(p * (1 - p)), 0.01) for p in FINCH_CLADES.values()]
    mean, sd, digit = np.transpose([*FINCH_FIGURES.values(), *shares])
    error = np.hypot(standard_error(values), sd / np.sqrt(REFERENCE_DRAWS))
    np.testing.assert_array_less(np.abs(values.mean(axis=0) - mean), digit / 2 + Z_LIMIT * error)
