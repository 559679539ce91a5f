"""The graphical model, assembled from the parts that `gptem.fit` uses."""

import numpy as np

import gptem
from gptem.likelihoods import BrownianLikelihood
from gptem.moves import BirthDeath, EdgeFlip, GWishartGibbs
from gptem.parameters import Graph, RealArray
from gptem.priors import GWishartPrior, UniformGraphPrior

truth = gptem.simulate("sim1", seed=1)
p = len(truth.precision)
run = {"chains": 2, "draws": 2000, "seed": 1, "jobs": 1, "quiet": True}

# Two parameters: the graph G, and the precision matrix K, which is zero where G has no edge.
graph = Graph("graph", np.zeros((p, p)))
precision = RealArray("precision", np.eye(p))

# Three terms: p(G) p(K | G) p(X | K, tree).
graph_prior = UniformGraphPrior(graph)
precision_prior = GWishartPrior(precision, graph, delta=3.0)
brownian = BrownianLikelihood(truth.traits.values, precision, truth.tree)
model = gptem.Model(graph_prior, precision_prior, brownian)

# One move. It has these terms built in, so it is told which they are.
scheduler = gptem.Scheduler(EdgeFlip(graph_prior, precision_prior, brownian))
print(model, scheduler, sep="\n\n")

by_hand = gptem.sample(model, scheduler, **run)["graph"].mean(axis=(0, 1))
print(f"\nEdge probabilities\n{by_hand.round(2)}\n")

# `Analysis` does that assembly, and adds the estimates and the report.
analysis = gptem.Analysis(truth.traits, truth.tree, standardize=False)
assert np.allclose(analysis.run(**run).edge_probability, by_hand, atol=0.08)

# Its parts stay open to change. Other moves lead to the same posterior.
terms = [analysis.model[name] for name in ("graph prior", "precision prior", "brownian motion")]
analysis.scheduler.remove("EdgeFlip")
analysis.scheduler.add(BirthDeath(*terms), weight=3)
analysis.scheduler.add(GWishartGibbs(*terms[1:]))
result = analysis.run(**run)
print(result.moves)
assert np.allclose(result.edge_probability, by_hand, atol=0.08)
