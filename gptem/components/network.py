"""A graph with its precision matrix: the thing that results describe."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import attrs

from gptem.arrays import Bools, Floats
from gptem.core import Likelihood, Model, Node, Term
from gptem.data.value import as_names
from gptem.errors import ModelError
from gptem.priors.graph import BetaBinomialGraphPrior, GraphPrior
from gptem.priors.gwishart import GWishartPrior


@attrs.frozen(eq=False)
class Network:
    """A graph, its precision matrix and the names of their traits.

    Each network of a model gets a table of edges, plots, columns in the logs and a part of the
    report, and the run goes on until its correlations and edges have converged.

    Args:
        graph: The `Graph` parameter; None if the graph is not sampled.
        precision: The node that holds the matrix.
        traits: A name for each of its rows.
        name: A word that tells the network from the model's others. It leads the names of its
            files.
        owners: For each of `traits`, the column of the table that it belongs to. It is needed only
            where one column has several rows in the matrix, as a nominal trait has.
    """

    graph: Node[Bools] | None
    precision: Node[Floats]
    traits: tuple[str, ...] = attrs.field(converter=as_names)
    name: str = ""
    owners: tuple[str, ...] = attrs.field(
        default=attrs.Factory(lambda self: self.traits, takes_self=True),
        converter=as_names,
        kw_only=True,
    )

    def __attrs_post_init__(self) -> None:
        if not (isinstance(self.precision, Node) and isinstance(self.graph, Node | None)):
            raise ModelError(
                "A Network takes the graph and precision parameters, not their values."
            )
        p = len(self.precision.value)
        if self.precision.value.dtype == bool:
            raise ModelError("A Network takes the graph first, and then the precision matrix.")
        if p < 2 or not len(set(self.traits)) == len(self.traits) == len(self.owners) == p:
            raise ModelError(
                f"A network needs two traits or more, and a different name for each of the {p} "
                f"rows of {self.precision.name!r}."
            )
        if self.name and not self.name.isidentifier():
            raise ModelError(f"{self.name!r} names files, so use only letters, digits and _.")


@attrs.frozen(kw_only=True)
class NetworkRecord:
    """A network as a run stores it, with its parameters by name. Results need nothing more.

    Attributes:
        traits, owners: Empty in runs of earlier formats, whose one network has all the traits.
        edge_prior: Each pair's prior probability of an edge; None if the graph is not sampled.
        beta_binomial: The a and b of that prior, if the edges share one unknown probability.
        group: If it is how one group of branches evolves, that group's name.
        is_residual: Whether it is about the noise at the tips.
    """

    name: str = ""
    precision: str
    graph: str | None
    edge_prior: Any
    beta_binomial: Sequence[float] | None = None
    traits: Sequence[str] = ()
    owners: Sequence[str] = ()
    group: str = ""
    is_residual: bool = False

    @property
    def prefix(self) -> str:
        """What leads the names of its files and draws."""
        return f"{self.name}_" if self.name else ""


def records_of(
    networks: Iterable[Network], model: Model, former_terms: Sequence[Term] = ()
) -> list[NetworkRecord]:
    """Describe the networks as `model` has them. A graph prior may be among its `former_terms`."""
    records = [_record(network, model, former_terms) for network in networks]
    if len({record.name.casefold() for record in records}) < len(records):
        raise ModelError("Give each network a name of its own: Network(..., name=...).")
    return records


def other_evidence(record: NetworkRecord, model: Model) -> Iterator[str]:
    """A warning for each further prior on a network, which its Bayes factors take for data."""
    if record.graph is None:
        return
    terms = model.terms_reading(
        p for p in model.parameters if p.name in (record.graph, record.precision)
    )
    graph_priors = [term for term in terms if isinstance(term, GraphPrior)]
    on_precisions = {t.precision: t for t in terms[::-1] if isinstance(t, GWishartPrior)}
    for term in terms:
        if not (
            isinstance(term, Likelihood) or term in (*graph_priors[:1], *on_precisions.values())
        ):
            yield (
                "Bayes factors divide by the graph prior's odds, and so count "
                f"{term.name!r} as evidence."
            )


def _record(network: Network, model: Model, former_terms: Sequence[Term]) -> NetworkRecord:
    # Go by names, since parameters may have been replaced by hand since the network was made.
    sampled, precision = {p.name for p in model.parameters}, network.precision
    if not precision.parameters or not sampled >= {p.name for p in precision.parameters}:
        raise ModelError(f"The model does not sample the network's matrix, {precision.name!r}.")
    priors = (t for t in model.terms if isinstance(t, GWishartPrior))
    graphs = [t.graph.name for t in priors if t.precision.name == precision.name]
    graphs = [name for name in graphs if name in sampled]
    if network.graph and network.graph.name in sampled:
        if graphs and network.graph.name not in graphs:
            raise ModelError(
                f"The graph of {precision.name!r} is {graphs[0]!r}, not {network.graph.name!r}."
            )
        graphs = [network.graph.name]
    graph = next(iter(graphs), None)
    graph_priors = (t for t in (*model.terms, *former_terms) if isinstance(t, GraphPrior))
    prior = next((term for term in graph_priors if term.graph.name == graph), None)
    if graph and prior is None:
        raise ModelError(
            f"Bayes factors need the prior odds of the edges of {graph!r}. Add a GraphPrior for "
            "it, such as UniformGraphPrior."
        )
    return NetworkRecord(
        name=network.name,
        precision=precision.name,
        graph=graph,
        edge_prior=prior and prior.edge_probability.tolist(),
        beta_binomial=(prior.a, prior.b) if isinstance(prior, BetaBinomialGraphPrior) else None,
        traits=network.traits,
        owners=network.owners,
    )
