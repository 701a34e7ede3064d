"""Solves a game: offers.py searches the leader's offers, and a sweep answers each of them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from immutabledict import immutabledict

from formulation.building.answering import PREFIX, TILT, VIOLATION, Answer, ranges_of
from formulation.building.loading import Extension, declared_by, names_of
from formulation.building.models import build_models
from formulation.components.game import Game
from formulation.components.outline import aim_of
from formulation.components.strict import label
from formulation.inputs import Parameters
from formulation.nlp.compiled import Array
from formulation.results import Objective, Result, Status, as_local_optimum
from formulation.solvers.batch import Batch
from formulation.solvers.ipopt import single
from formulation.solvers.ipopt.many import BatchSolver
from formulation.solvers.ipopt.offers import Box, Valued, best_offers

# The follower gives up this share of its objective for as much as the leader's is worth.
_TIE = 1e-9
_TRIALS = 12  # offers that show the size of both objectives, and whether a shortcut will do
_CONFIRMED = 1e-7  # a run of the follower's problem gives the leader what the sweep did, so nearly
_NEXT_BEST = 3  # offers to try in turn, since rounding decides an answer that is right at a jump


def solve_game(parameters: Parameters, extensions: Sequence[Extension], game: Game) -> Result:
    """Return the leader's best offer with the follower's best answer, or why there is none."""
    follower = _Follower(parameters, extensions, game)
    result = follower.best_plan()
    if result.status is Status.FAILED and follower.shortcuts:
        follower.shortcuts, follower.failures = None, []
        result = follower.best_plan()
    return replace(result, model=parameters.declared.model or None, extensions=names_of(extensions))


class _Follower:
    """Answers the offers of one game."""

    def __init__(self, parameters: Parameters, extensions: Sequence[Extension], game: Game) -> None:
        self.parameters, self.game, self.failures = parameters, game, list[str]()
        self.box = Box(*(np.array(each) for each in zip(*ranges_of(game), strict=True)))
        answer = Answer(len(game.decisions))
        self.extensions = (*extensions, Extension("the follower", answer))
        *self.offered, _ = (each.symbol for each in answer.parameters)
        trials, self.tilt = self.box.sample(_TRIALS), 0.0
        self.solver = BatchSolver(self._data(trials[len(trials) // 2]), self.extensions)
        quantities = self.solver(self._columns(trials)).quantities
        follower, leader = (_size(quantities.get(e.name)) for e in (game.follower, game.leader))
        self.tilt = _TIE * follower / leader
        self.shortcuts = self.solver.shortcuts(self._columns(trials)) if len(trials) > 1 else None

    def best_plan(self) -> Result:
        if (found := best_offers(self.box, self._valued)) is None:
            return self._without_plan(
                Status.FAILED, "The search of the leader's offers has no end."
            )
        if found.violation[0] and not self.failures:
            reason = "breaks a limit of the leader, or is declined"
            reason = (
                "leaves the follower without a best plan"
                if np.isinf(found.violation[0])
                else reason
            )
            return self._without_plan(Status.INFEASIBLE, f"No feasible plan: every offer {reason}.")
        offers = found.only(np.flatnonzero(found.violation == 0)[:_NEXT_BEST])
        plan = next(filter(None, (self._confirmed(x, found.f[0]) for x in offers.x)), None)
        if plan and not self.failures:
            return plan
        reason = next(iter(self.failures), "Two searches give it different answers.")
        failed = self._without_plan(
            Status.FAILED,
            f"The follower's problem is not solved at every offer, so no plan is optimal. {reason}"
            " Narrow the bounds of the leader's decisions.",
        )
        return replace(failed, incumbent=as_local_optimum(plan) if plan else None)

    def _valued(self, x: Array) -> Valued:
        batch: Batch = self.solver(self._columns(x), self.shortcuts)
        for row in np.flatnonzero(batch.status == Status.FAILED):
            offer = ", ".join(f"{name} = {value:g}" for name, value in self._named(x[row]).items())
            self.failures.append(f"At {offer}: {batch.message[row]}")
        unknown = np.full(len(x), np.nan)
        f = int(self.game.objective.sense) * batch.quantities.get(self.game.leader.name, unknown)
        violation = batch.quantities.get(VIOLATION, unknown)
        has_answer = np.isfinite(f + violation)
        return Valued(x, np.where(has_answer, violation, np.inf), np.where(has_answer, f, np.inf))

    def _confirmed(self, x: Array, f: float) -> Result | None:
        """Solve the follower's problem at one offer as any run does, and word it as the game's."""
        game, data = self.game, self._data(x)
        models = build_models(data, self.extensions)
        result = single.solve_built(models, data, self.extensions, has_baseline=False)
        value, violation = (result.quantities.get(key) for key in (game.leader.name, VIOLATION))
        if value is None or violation is None or violation > _CONFIRMED:
            return None
        if abs(int(game.objective.sense) * value - f) > _CONFIRMED * abs(f):
            return None
        offer = {name: x for name, x in self._named(x).items() if name not in result.values}
        docs = {label(v): str(v.parent_component().doc or "") for v in game.decisions}
        quantities = {k: v for k, v in result.quantities.items() if not k.startswith(PREFIX)}
        warnings = result.warnings
        if game.objective.sense.name == "maximize" and value < 0:
            warnings += ("The leader loses money, and may do better to make no offer.",)
        return replace(
            result,
            objective=Objective(*aim_of(game.objective), value),
            decisions=immutabledict({**offer, **result.decisions}),
            quantities=immutabledict(quantities),
            descriptions=immutabledict({**result.descriptions, **docs}),
            parameters=self.parameters,
            warnings=warnings,
            # These would speak of the follower's problem alone.
            regions=(),
            cases=(),
            local_optima=(),
            optimality=None,
            shadow_prices=immutabledict(),
        )

    def _without_plan(self, status: Status, message: str) -> Result:
        return Result(
            status=status, message=message, solver="ipopt", regions=(), parameters=self.parameters
        )

    def _named(self, x: Array) -> dict[str, float]:
        pairs = zip(self.game.decisions, x.tolist(), strict=True)
        return {label(v): value if v.is_continuous() else round(value) for v, value in pairs}

    def _columns(self, x: Array) -> dict[str, Array]:
        return dict(zip(self.offered, x.T, strict=True)) | {TILT: np.full(len(x), self.tilt)}

    def _data(self, x: Array) -> Parameters:
        offer = {symbol: column.item() for symbol, column in self._columns(x[None]).items()}
        return Parameters({**self.parameters.stated, **offer}, declared_by(self.extensions))


def _size(values: Array | None) -> float:
    """Return the usual size of an objective's values, or 1 if they do not show it."""
    known = np.abs([] if values is None else values[np.isfinite(values) & (values != 0)])
    return float(np.median(known)) if len(known) else 1.0
