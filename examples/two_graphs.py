"""A model built by hand: two groups of species, each with a graph of its own, and one report."""

import numpy as np

import gptem
from gptem.likelihoods import BrownianLikelihood
from gptem.parameters import Graph, RealArray
from gptem.priors import GWishartPrior, UniformGraphPrior


def two_graphs(groups):
    """The model and its networks, given each group's name, table and tree."""
    model, networks = gptem.Model(), []
    for name, (table, tree) in groups.items():
        p = len(table.traits)
        graph = Graph(f"{name} graph", np.zeros((p, p)))
        precision = RealArray(f"{name} precision", np.eye(p))
        brownian = BrownianLikelihood(table, precision, tree, name=f"{name} traits")
        model.add(UniformGraphPrior(graph), GWishartPrior(precision, graph), brownian)
        networks.append(gptem.Network(graph, precision, table.traits, name=name))
    return model, networks


if __name__ == "__main__":
    # In waders the first trait is linked to the second, and in swifts to the third.
    waders = gptem.simulate([[2, -1.4, 0], [-1.4, 2, 0], [0, 0, 2]], n_taxa=80, seed=1)
    swifts = gptem.simulate([[2, 0, 1.4], [0, 2, 0], [1.4, 0, 2]], n_taxa=60, seed=2)
    model, networks = two_graphs(
        {"waders": (waders.traits, waders.tree), "swifts": (swifts.traits, swifts.tree)}
    )
    print(gptem.default_moves(model))
    result = gptem.fit_model(model, networks, out="two-graphs", overwrite=True, jobs=1, seed=1)
    print(result)
    assert np.array_equal(result.networks["waders"].included, waders.graph)
    assert np.array_equal(result.networks["swifts"].included, swifts.graph)
