"""Keeping an analysis's default moves in step with what its user changes by hand."""

from collections.abc import Callable, Iterable, Iterator

from gptem.core import Model, Move, Scheduler
from gptem.data.wording import listing
from gptem.moves.defaults.choose import is_applicable
from gptem.moves.tree.topology import NNI
from gptem.moves.tree.walk import TreeWalk

_AFRESH = 'analysis.scheduler = gptem.default_moves(analysis.model, without=["TreeWalk"])'


class KeptMoves:
    """Remembers the moves that gptem put into a scheduler, and their weights.

    `choose` gives the default moves of a model. Those of the user's components are among them.
    """

    def __init__(self, choose: Callable[[Model], Scheduler], model: Model) -> None:
        self.choose, self.scheduler = choose, choose(model)
        self._weights = dict(self.scheduler.weights)
        self._lost: list[str] = []

    def are_unchanged(self, scheduler: Scheduler) -> bool:
        """Whether a scheduler has just the moves and weights that gptem chose."""
        return scheduler.weights == self._weights

    def update(self, scheduler: Scheduler, model: Model) -> None:
        """Take out of `scheduler` each default move that rests on a term which `model` has lost.

        Where the new terms allow the same sort of move, that takes its place. The other default
        moves get the weights that suit the model now, unless the user has given them others. A
        parameter that is left without any move gets the default one for the new terms.
        """
        stale = [
            move for move in scheduler if move in self._weights and not is_applicable(move, model)
        ]
        if not stale:
            return
        chosen = self.choose(model).weights.items()
        fresh = {move: weight for move, weight in chosen if is_applicable(move, model)}
        weights: dict[Move, float] = {}
        for move, weight in scheduler.weights.items():
            old_default, new = self._weights.pop(move, None), _successor(move, fresh, model)
            if old_default is None:  # the user's own
                weights[move] = weight
            elif new or move not in stale:
                default = fresh.pop(new) if new else old_default
                move = new if new and move in stale else move
                self._weights[move] = default
                weights[move] = default if weight == old_default else weight
            elif set(move.parameters) <= set(model.parameters):
                self._lost.append(move.name)
        unmoved = set(model.parameters).difference(*(move.parameters for move in weights))
        steps = {move: weight for move, weight in fresh.items() if unmoved >= set(move.parameters)}
        self._weights |= steps
        scheduler.weights = weights | steps

    def warnings(self, scheduler: Scheduler) -> Iterator[str]:
        """Say what the changes to the moves may cost."""
        if self._lost:
            yield (
                f"The default moves {listing(self._lost)} dropped out, as they have terms built in "
                "that were removed. The posterior is still exact, but the run may be far slower."
            )
        in_use = {type(move) for move, weight in scheduler.weights.items() if weight}
        had_walk = any(type(move) is TreeWalk for move in self._weights)
        steps = (move for move in scheduler if type(move) is NNI and move in self._weights)
        is_slight = any(scheduler.weights[move] == self._weights[move] for move in steps)
        if had_walk and TreeWalk not in in_use and is_slight:
            yield (
                "TreeWalk did most of the work on the tree, and the other moves have small "
                f"weights. To let them take over: {_AFRESH}."
            )


def _successor(move: Move, fresh: Iterable[Move], model: Model) -> Move | None:
    """The move of the same name or, if it has lost a parameter, the like one without that."""
    kept = tuple(parameter for parameter in move.parameters if parameter in model.parameters)
    named = (new for new in fresh if new.name == move.name)
    alike = (new for new in fresh if type(new) is type(move) and new.parameters == kept)
    return next(named, next(alike, None) if kept != move.parameters else None)
