"""Good moves for any model, and how long to run them before looking."""

from collections import Counter
from collections.abc import Collection, Iterable

from gptem.core import MetropolisMove, Model, Move, Scheduler
from gptem.moves.defaults import latent
from gptem.moves.defaults.precision import learned_rate_moves, precision_moves
from gptem.moves.defaults.scalars import scalar_moves
from gptem.moves.defaults.survey import Survey, Weighted
from gptem.moves.defaults.tree import TreeMoves
from gptem.moves.latent.node_groups import WithGroups
from gptem.moves.tree.topology import TreeChoice
from gptem.parameters.numeric import Real
from gptem.parameters.time_tree import TimeTree
from gptem.parameters.tree_sample import TreeSample
from gptem.priors.markov_groups import MarkovGroups
from gptem.setting_fields import as_texts
from gptem.settings import Schedule, Settings

_MANY_TRAITS = 30


def default_moves(
    model: Model,
    own: Iterable[tuple[Move, float]] = (),
    *,
    without: Iterable[str] = (),
    graph_move: str = "exact",
    require_exact: bool = False,
) -> Scheduler:
    """Choose moves and weights that suit a model's terms. `Analysis` gets its own from here.

    Each of gptem's terms brings the moves that are made for it. Any other number, and any array
    with a `ScalarPrior`, gets a step that suits its prior. What is left needs a move of your own: a
    parameter of your own class, another array, or a graph without a `GraphPrior`.

    Args:
        model: The model to sample.
        own: Your own moves, each with its weight. They take the place of the steps on what they
            change. On a time tree, the weights of all moves but the tree's are doubled.
        without: The names of moves to leave out. Without "TreeWalk", the tree's other moves take
            over its work.
        graph_move: How to add and remove edges. It is "exact", "birth-death", or "monte-carlo",
            which is an approximation.
        require_exact: Whether to stop the run where a flip among many traits would be approximated.
    """
    Settings(graph_move=graph_move, require_exact=require_exact)  # it refuses wrong values
    survey, own, unwanted = Survey(model), list(own), as_texts(without)
    on_matrices = precision_moves(survey, graph_move, require_exact)
    on_precisions = _applicable([*on_matrices, *learned_rate_moves(survey)], model)
    on_tables = _trait_moves(survey, graph_move == "exact", require_exact)
    on_traits = _applicable(on_tables, model)
    served = _served_by(own, survey)
    on_trees = list(_tree_moves(survey, served, walks="TreeWalk" not in unwanted))
    taken = served | _changed_by([*on_precisions, *on_traits, *on_trees])
    steps = scalar_moves(survey, (p for p in model.parameters if p not in taken))

    _tell_apart([move for move, _ in (*on_precisions, *on_traits)])
    pace = 2 if _time_trees(model) else 1  # to keep up with a time tree's many moves
    others = [*on_precisions, *_applicable(steps, model), *own, *on_traits]
    moves = [(move, pace * weight) for move, weight in others] + on_trees
    scheduler = Scheduler()
    scheduler.extend((move, weight) for move, weight in moves if move.name not in unwanted)
    return scheduler


def default_schedule(model: Model) -> dict[str, int]:
    """The fields of `Schedule` whose defaults do not suit this model with its default moves.

    Where draws are costly, a run looks at convergence earlier. A time tree needs a longer warm-up.
    """
    survey, schedule = Survey(model), {}
    if any(not t.is_complete or t.values.shape[1] > _MANY_TRAITS for t in survey.traits):
        schedule = {"min_draws": 1_000, "warmup": 250}
    if trees := _time_trees(model):
        rounds = max(TreeMoves(survey, tree).draws_a_round for tree in trees)
        schedule["warmup"] = round(Schedule().warmup * rounds)
    elif any(traits.latent and traits.is_large for traits in survey.traits):
        schedule["min_draws"] = 500
    return schedule


def is_applicable(move: Move, model: Model) -> bool:
    """Whether the model has all the terms that a move has built in, and all that it changes."""
    has_terms = set(move.accounts_for) <= set(model.terms)
    return has_terms and set(move.parameters) <= set(model.parameters)


def _trait_moves(survey: Survey, flips: bool, exact: bool) -> Weighted:
    for traits in survey.traits:
        yield from latent.coefficient_moves(survey, traits)
        yield from latent.trait_rate_moves(survey, traits)
        yield from latent.group_moves(survey, traits)
        yield from latent.imputation_moves(survey, traits)
        yield from latent.integrated_moves(survey, traits, flips, exact)
        yield from latent.cell_moves(survey, traits)


def _tree_moves(survey: Survey, taken: Collection[object], *, walks: bool) -> Weighted:
    for tree in survey.model.parameters:
        if isinstance(tree, TimeTree):
            yield from TreeMoves(survey, tree, taken).moves(walks)
        elif isinstance(tree, TreeSample) and not tree._is_given:
            # Imputed values fit the current tree, and would veto a jump to any other.
            move: MetropolisMove = TreeChoice(tree)
            for prior in (each for each in survey.terms(MarkovGroups) if tree in each.parameters):
                move = WithGroups(move, prior)
            traits = survey.traits_using(tree)
            freed = traits.collapsed(move) if traits else move
            yield freed if is_applicable(freed, survey.model) else move, 4.0


def _tell_apart(moves: list[Move]) -> None:
    """Where moves share a name, add to it the parameter that each is for."""
    counts = Counter(move.name for move in moves)
    for move in moves:
        if counts[move.name] > 1 and move.parameters[0].name != "graph":
            move.name = f"{move.name}({move.parameters[0].name})"


def _applicable(moves: Iterable[tuple[Move, float]], model: Model) -> list[tuple[Move, float]]:
    return [(move, weight) for move, weight in moves if is_applicable(move, model)]


def _served_by(own: list[tuple[Move, float]], survey: Survey) -> set[object]:
    """The parameters that need no step. A number that a move only takes along still needs one."""
    along = {p for move, _ in own for p in move.parameters[1:] if isinstance(p, Real)}
    first = {p for move, _ in own for p in move.parameters[:1]}
    return _changed_by(own) - {p for p in along - first if survey.scalar_prior(p)}


def _changed_by(moves: Iterable[tuple[Move, float]]) -> set[object]:
    return {parameter for move, _ in moves for parameter in move.parameters}


def _time_trees(model: Model) -> list[TimeTree]:
    return [parameter for parameter in model.parameters if isinstance(parameter, TimeTree)]
