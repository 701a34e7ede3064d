"""`Game`: a leader who decides first, and to whom the rest of the model answers."""

from collections.abc import Sequence
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.block import ScalarBlock
from pyomo.core.base.var import VarData

from formulation.errors import ModelError


class Game(ScalarBlock):  # type: ignore[misc]
    """A leader sets the variables in `leads`, for the best value of its own `objective`.

    The model's objective so far becomes the follower's, who takes all other decisions. It declines
    if it would do worse than `follower_needs`. A constraint that is put on this block is the
    leader's, and any other is the follower's.
    """

    def __init__(
        self,
        *,
        leads: Sequence[Any],
        objective: Any,
        sense: Any = pyo.maximize,
        follower_needs: Any = None,
    ) -> None:
        super().__init__()
        parts: list[Any] = list(leads) if isinstance(leads, list | tuple) else [leads]
        self._leads = [v for x in parts for v in (x.values() if isinstance(x, pyo.Var) else [x])]
        if not (self._leads and all(isinstance(v, VarData) for v in self._leads)):
            raise ModelError("leads takes the leader's variables, as in leads=[m.c].")
        self._stated = [objective, sense, follower_needs]
        self._is_played = True  # it is not once the leader has moved, or the two decide together

    def construct(self, data: Any = None) -> None:
        if self.is_constructed():
            return
        super().construct(data)
        goal, sense, needs = self._stated
        objectives = list(self.model().component_data_objects(pyo.Objective, active=True))
        if len(objectives) != 1 or sum(isinstance(b, Game) for b in _blocks(self.model())) > 1:
            raise ModelError("a model has one Game, which comes after the follower's objective.")
        [own] = self._followers = objectives
        own.deactivate()
        self.leader = pyo.Expression(expr=goal, doc="The leader's objective")
        self.follower = pyo.Expression(expr=own, doc="The follower's objective")
        self.objective = pyo.Objective(expr=self.leader, sense=sense)
        self.together = pyo.Expression(
            expr=self.leader + int(own.sense) * int(self.objective.sense) * self.follower,
            doc="Both objectives together",
        )
        if needs is not None:
            is_enough = needs <= own if own.sense == pyo.maximize else own <= needs
            self.follower_accepts = pyo.Constraint(expr=is_enough)

    @property
    def decisions(self) -> list[Any]:
        """The leader's variables that are not fixed."""
        return [v for v in self._leads if not v.fixed]


def game_in(m: pyo.ConcreteModel) -> Game | None:
    """Return the model's game if it is still to be played, and otherwise None."""
    return next((b for b in _blocks(m) if isinstance(b, Game) and b._is_played), None)


def refuse_game(m: pyo.ConcreteModel) -> None:
    """Raise `ModelError` for a game, since no one optimisation problem states it."""
    if (game := game_in(m)) is not None:
        raise ModelError(
            f"m.{game.name} has a follower, and so is no single optimisation problem. It has no"
            " proof, surface, appendix or file for another solver. With the extension joint, the"
            " two decide together, and all of these apply."
        )


def decide_together(m: pyo.ConcreteModel) -> None:
    """Give all decisions to one party, who has the sum of both objectives."""
    if (game := game_in(m)) is None:
        raise ModelError("it needs a model with a Game. Put it after the file that has one.")
    game.objective.expr, game._is_played = game.together, False
    game.del_component("follower_accepts")


def _blocks(m: pyo.ConcreteModel) -> list[Any]:
    return list(m.component_objects(pyo.Block, active=True, descend_into=False))
