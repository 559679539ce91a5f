"""A small standard model around one component, ready for checking its priors and moves."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from gptem.arrays import Floats
from gptem.components import Component, TraitKind, hooks
from gptem.components.trait_model import TraitModel
from gptem.core import Constant, Model, Move, Parameter, Scheduler, Term
from gptem.data import Dataset, read_tree
from gptem.data.cells import Cells
from gptem.data.observations import Observations
from gptem.errors import ModelError
from gptem.likelihoods.regression import RegressionPrior
from gptem.matrices import with_precision
from gptem.moves.defaults.choose import default_moves
from gptem.options import built_in_options
from gptem.parameters import BranchValues
from gptem.priors import GWishart, GWishartPrior, ScalarPrior
from gptem.settings import Settings
from gptem.simulation import evolve, yule_tree
from gptem.validation.problem import Problem

Draw = Callable[[np.random.Generator], Mapping[str, Any]]

# Firm priors keep the simulated values in a range where any density can be computed.
_SETTINGS = Settings(model="full", delta=8.0, rate=6.0, root_sample_size=2.0, standardize=False)


class _BuiltModel(Model):
    """A model that remembers the moves which its component made, and the parameters to test."""

    own_moves: list[tuple[Move, float]]
    tested: set[Parameter[Any]]


class ComponentProblem(Problem):
    """A small model with gaps and one component, for `validate(ComponentProblem(component))`.

    That call tests the component's priors and moves, and the default moves of its parameters. For a
    `TraitKind`, it also tests that `predict` draws from what `log_density` and `bounds` describe.
    The data are simulated through `branches` and `tips`, so a wrong formula there goes unseen:
    compare those with a calculation of your own.

    Args:
        component: The component to test. It is copied, and sees traits that are not standardized.
        tree: A tree in any form that `read_tree` takes; by default, one of the six taxa t1 to t6.
        n_traits: How many traits there are, at least. A kind's own come first, then x1, x2, ….
        draw: Given a generator, returns a draw from the prior for each parameter, by name. It is
            needed only for parameters whose prior is not a `ScalarPrior`.
    """

    def __init__(
        self, component: Component, tree: object = None, n_traits: int = 2, draw: Draw | None = None
    ) -> None:
        (self.component,), self.draw = hooks.copies_of([component]), draw
        self.tree = yule_tree(6, seed=0) if tree is None else read_tree(tree)
        own = component.traits if isinstance(component, TraitKind) else ()
        plain = [name for k in range(n_traits + len(own)) if (name := f"x{k + 1}") not in own]
        self.traits = (*own, *plain[: max(n_traits - len(own), 1)])
        # With a gap, the tips' values are parameters, as they are in most real analyses.
        self.gaps = np.zeros((self.tree.n_tips, len(self.traits)), bool)
        self.gaps[0, 0] = self.gaps[1, -1] = True
        self._template = self._trait_model(self._first_table(np.random.default_rng(0)))
        self._terms = self._template.parts().terms

    def draw_parameters(self, rng: np.random.Generator) -> Mapping[str, Any]:
        process, given = self._template.process, self.draw(rng) if self.draw else {}
        assert process.latent is not None
        latent = {*process.latent.parameters, *process.rows.parameters}
        waiting = [p for p in Model(*self._terms).parameters if p not in latent]
        for parameter in sorted(waiting, key=self._turn):
            name = parameter.name
            parameter.value = given[name] if name in given else self._from_prior(parameter, rng)

        tree, tips = process.branches.value, process.tips
        rows = evolve(tree, process.diffusion.variances(tree), process.precision.value, rng)
        process.latent.tips.value = rows = rows + (tips.mean.value if tips.mean else 0.0)
        if process.latent.individuals and tips.residual_precision:
            rows = rows + with_precision(rng.normal(size=rows.shape), tips.residual_precision.value)
            process.latent.individuals.value = rows
        for term in process.cells:
            term.cells.value = rows.take(term.places)
        return {parameter.name: parameter.value for parameter in (*waiting, *latent)}

    def draw_data(self, values: Mapping[str, Any], rng: np.random.Generator) -> Floats:
        model = self._template
        for parameter in Model(*self._terms).parameters:
            parameter.value = values[parameter.name]
        rows = values.get("individual_values", values["tip_values"])
        return self._table(rng.normal(rows, model.tips.standard_errors), model.own[0], rng)

    def build_model(self, data: Floats) -> Model:
        traits = self._trait_model(data)
        parts = traits.parts()
        model = _BuiltModel(*parts.terms)
        latent = traits.process.latent.parameters if traits.process.latent else ()
        model.own_moves = parts.moves
        model.tested = set(model.parameters) - {traits.process.precision, *latent}
        return model

    def moves(self, model: Model) -> Scheduler:
        """Return the component's own moves, and the default ones of its parameters and cells."""
        if not isinstance(model, _BuiltModel):
            raise ModelError("A component's moves are made for its model with the likelihood.")
        scheduler, own = default_moves(model, model.own_moves), dict(model.own_moves)
        for move in list(scheduler):
            if move not in own and model.tested.isdisjoint(move.parameters):
                scheduler.remove(move)
        return scheduler

    def _trait_model(self, table: Floats) -> TraitModel:
        values = np.column_stack([np.where(self.gaps, np.nan, table), *self._others.values()])
        dataset = self._dataset([*self.traits, *self._others], values)
        tree = Constant(self.tree, "tree")
        return TraitModel(dataset, _SETTINGS, tree, built_in_options(dataset), [self.component])  # type: ignore[arg-type]

    def _dataset(self, traits: list[str], values: Floats) -> Dataset:
        return Dataset(self.tree.taxa, traits, values, np.arange(len(values)), trees=[self.tree])

    def _first_table(self, rng: np.random.Generator) -> Floats:
        """Any table that the component accepts, and the further columns that a kind reads."""
        (copy,) = hooks.copies_of([self.component])
        dataset = self._dataset(list(self.traits), np.full(self.gaps.shape, np.nan))
        copy.applies_to(_SETTINGS, dataset)
        drawn = copy.simulate_columns(Observations.of(dataset, standardize=False), rng)
        uses = copy.uses if isinstance(copy, TraitKind) else ()
        if lacking := [name for name in uses if name not in drawn]:
            raise ModelError(
                f"To test {type(copy).__name__}, simulate_columns must give {lacking[0]}."
            )
        self._others = {name: drawn[name] for name in uses}
        p = sum(map(len, self._columns(copy)))
        return self._table(rng.standard_normal((self.tree.n_tips, p)), copy, rng)

    def _table(self, rows: Floats, component: Component, rng: np.random.Generator) -> Floats:
        """The cells that these latent values give."""
        ends = np.cumsum(list(map(len, self._columns(component))))
        columns = []
        for trait, part in zip(self.traits, np.split(rows, ends[:-1], axis=1), strict=True):
            column: Any = part if part.shape[1] > 1 else part[:, 0]
            if isinstance(component, TraitKind) and trait in component.traits:
                cells = Cells(trait, np.full(len(rows), np.nan), self._others)
                column = component.predict(cells, column, rng)
            columns.append(column)
        return np.column_stack(columns)

    def _columns(self, component: Component) -> list[tuple[str, ...]]:
        if not isinstance(component, TraitKind):
            return [(trait,) for trait in self.traits]
        return [component.columns(t) if t in component.traits else (t,) for t in self.traits]

    def _priors_of(self, parameter: Parameter[Any]) -> list[Term]:
        return [t for t in self._terms if t.role == "prior" and parameter in t.parameters]

    def _turn(self, parameter: Parameter[Any]) -> int:
        """Coefficients and random rates are drawn last, since their priors read others."""
        return not any(
            isinstance(t, ScalarPrior | GWishartPrior) for t in self._priors_of(parameter)
        )

    def _from_prior(self, parameter: Parameter[Any], rng: np.random.Generator) -> Any:
        shape = np.shape(parameter.value)
        for term in self._priors_of(parameter):
            law: Any = term.distribution if isinstance(term, ScalarPrior) else None
            if term.inputs == (parameter,) and hasattr(law, "rvs"):
                size = np.size(law.rvs(random_state=rng))  # more than 1 if it is multivariate
                drawn = law.rvs(size=math.prod(shape) // size, random_state=rng)
                return np.reshape(drawn, shape) if shape else float(drawn[0])
            if isinstance(term, GWishartPrior) and term.parameters == (parameter,):
                return GWishart(term.graph.value, term.delta, term.rate).sample(rng)
            if isinstance(term, RegressionPrior) and term.regression.coefficients is parameter:
                normals = rng.standard_normal(shape)
                return term.regression.centre + with_precision(normals, term.row_precision())
        for component, rates in self._template.random_rates:
            if isinstance(rates, BranchValues) and rates.parameter is parameter:
                return component.draw_random_rates(shape[0], rng)
        raise ModelError(
            f"The kit cannot draw {parameter.name!r} from its prior. Give ComponentProblem "
            f"draw=lambda rng: {{{parameter.name!r}: ...}}."
        )
