"""Turns a game into the follower's problem, in which the leader's offer is data."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import pyomo.environ as pyo
from pyomo.common.modeling import unique_component_name

from formulation.building.fixing import held_in
from formulation.components.domains import is_integer
from formulation.components.game import Game, game_in
from formulation.components.outline import outline_of
from formulation.components.places import at, place_of
from formulation.components.strict import label
from formulation.components.ties import tie
from formulation.components.trees import variables_in
from formulation.errors import ModelError
from formulation.schema import Domain, Parameter

MAX_DECISIONS = 3  # of the leader. They are searched by sampling, which takes far longer for each.
PREFIX = "leaders_offer_"  # of the parameters and the quantities that the follower's problem gains
TILT, VIOLATION = f"{PREFIX}tilt", f"{PREFIX}violation"


@dataclass(frozen=True)
class Answer:
    """An extension that fixes the leader's `count` decisions at parameters of its own.

    The follower's objective gains `TILT` times the leader's. A tiny tilt breaks its ties in the
    leader's favour. The quantity `VIOLATION` is how far the leader's constraints are broken.
    """

    count: int
    _turn = 2  # it runs last, even after `fix`

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        names = [*(f"{PREFIX}{i}" for i in range(self.count)), TILT]
        return tuple(Parameter(name, name, "", Domain.REAL) for name in names)

    def __call__(self, m: Any) -> None:
        game = game_in(m)
        assert game is not None
        broken = [_excess(each) for each in _constraints(game)]
        m.add_component(VIOLATION, pyo.Expression(expr=sum(broken), doc="Of the leader's limits"))
        for constraint in (*_constraints(game), *_holding(game).values(), game.objective):
            constraint.deactivate()
        for v, parameter in zip(game.decisions, self.parameters, strict=False):
            offer = m.component(parameter.symbol)
            if v.name in outline_of(m).times:  # the search needs these as variables
                m.add_component(f"{offer.name}_held", pyo.Constraint(expr=v == offer))
            else:
                v.bounds = None, None  # checking these would read the offer, and so compile it in
                v.fix(offer.peek())
                tie(v, offer)
        [own] = game._followers
        toward = int(own.sense) * int(game.objective.sense) * m.component(TILT) * game.leader
        goal = pyo.Objective(expr=game.follower + toward, sense=own.sense)
        m.add_component(unique_component_name(m, "the_followers_objective"), goal)
        game._is_played = False


def ranges_of(game: Game) -> list[tuple[float, float, bool]]:
    """Return the bounds of each of the leader's decisions, and whether it is an integer.

    Raises `ModelError` for a game that sampling cannot solve.
    """

    def refuse(problem: str) -> ModelError:
        return ModelError(at(place_of(game), problem))

    if not 0 < len(game.decisions) <= MAX_DECISIONS:
        raise refuse(
            f"the leader has {len(game.decisions)} decisions, and can have 1 to {MAX_DECISIONS}."
            " To have a parameter decided, unfix it and give it bounds."
        )
    held, leads = _holding(game), set(map(id, game.decisions))
    on_block, holding = set(map(id, _constraints(game))), set(map(id, held.values()))
    for each in game.model().component_data_objects(pyo.Constraint, active=True):
        free = {id(v) for v in variables_in(each.expr) if not v.fixed}
        is_leaders = id(each) in on_block or (free and free <= leads)
        if each.equality and is_leaders and id(each) not in holding:
            raise refuse(
                f"m.{each.name} is an equality for the leader, which no sample would meet. Solve it"
                " for one decision, and write that as a pyo.Expression."
            )
    found = []
    for v in game.decisions:
        if not (v.has_lb() and v.has_ub() and (v.is_continuous() or is_integer(v))):
            raise refuse(
                f"the leader's {label(v)} needs a range. Write m.{v.name}.bounds = (0, 9)."
            )
        low, high = v.bounds
        if id(v) in held and not low <= (value := pyo.value(held[id(v)].expr.arg(1))) <= high:
            raise refuse(f"{label(v)} is held at {value:g}, outside its bounds. Change either.")
        found.append((*((value, value) if id(v) in held else (low, high)), not v.is_continuous()))
    return found


def _constraints(game: Game) -> list[Any]:
    return list(game.component_data_objects(pyo.Constraint, active=True))


def _holding(game: Game) -> dict[int, Any]:
    """Return the equalities by which `fix` holds decisions of the leader, by the decision's id."""
    held = {
        id(each.expr.arg(0)): each for each in map(game.model().component, held_in(game.model()))
    }
    return {id(v): held[id(v)] for v in game.decisions if id(v) in held}


def _excess(constraint: Any) -> Any:
    """Return by how much an inequality is broken, as a share of its sides."""
    sides = [side for side in constraint.expr.args if side is not None]
    return sum(
        pyo.Expr_if(low <= high, 0, (low - high) / (abs(low) + abs(high) + 1))
        for low, high in pairwise(sides)
    )
