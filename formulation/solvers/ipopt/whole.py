"""Solves any model: one with a follower as a game, and one with chance twice, as a check."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from formulation.building.chance import has_outcomes
from formulation.building.loading import Extension
from formulation.building.models import FINER, build_models
from formulation.components.game import game_in
from formulation.errors import InputError, ModelError
from formulation.inputs import Parameters
from formulation.nlp.compiled import Array
from formulation.results import OBJECTIVE, Result, Status, as_local_optimum
from formulation.solvers.batch import Batch
from formulation.solvers.ipopt import many, single
from formulation.solvers.ipopt.games import solve_game
from formulation.solvers.ipopt.translated import rows_for

_OF_EXPECTATION = 1e-6  # relative: more outcomes must leave the six digits of a report as they are
_OF_ANY_RESULT = ("solver", "model", "extensions", "descriptions", "regions", "parameters")


def solve(
    parameters: Parameters,
    extensions: Sequence[Extension] = (),
    starts: single.Hints | None = None,
) -> Result:
    """The best plan of the extended model. IPOPT also solves from any `starts`."""
    models = build_models(parameters, extensions)
    m = next(iter(models.values()))
    if (game := game_in(m)) is not None:
        result = solve_game(parameters, extensions, game)
    else:
        result = single.solve_built(models, parameters, extensions, starts, FINER not in extensions)
    if result.objective is None or FINER in extensions or not has_outcomes(m):
        return result
    try:
        finer = solve(parameters, (*extensions, FINER))
    except ModelError as error:
        raise ModelError(f"with more outcomes, which check the expectation: {error}") from None
    theirs = finer.objective.value if finer.objective else np.nan
    if (gap := float(_apart(result.objective.value, theirs))) <= _OF_EXPECTATION:
        return replace(result, numerical_error=max(gap, result.numerical_error or 0))
    return Result(
        status=Status.FAILED,
        message=_too_few_outcomes(gap),
        incumbent=as_local_optimum(result),
        **{name: getattr(result, name) for name in _OF_ANY_RESULT},
    )


class BatchSolver(many.BatchSolver):
    """Solves the scenarios of a sweep as `solve` would. Games are solved one at a time."""

    def __call__(
        self, varied: Mapping[str, Array], shortcuts: many.Shortcuts | None = None
    ) -> Batch:
        if self._is_game:
            return self._one_by_one(rows_for(self._base, varied))
        batch = super().__call__(varied, shortcuts)
        if has_outcomes(next(iter(self.base_models.values()))):
            gaps = _apart(_objectives(batch), _objectives(self._finer(varied)))
            for row in np.flatnonzero(
                (batch.status == Status.OPTIMAL) & ~(gaps <= _OF_EXPECTATION)
            ):
                batch.fail(int(row), _too_few_outcomes(gaps[row]))
        return batch

    def shortcuts(self, trials: Mapping[str, Array]) -> many.Shortcuts | None:
        return None if self._is_game else super().shortcuts(trials)

    @property
    def _is_game(self) -> bool:
        return game_in(next(iter(self.base_models.values()))) is not None

    @cached_property
    def _finer(self) -> many.BatchSolver:
        return many.BatchSolver(self._base, (*self._extensions, FINER))

    def _one_by_one(self, p: Array) -> Batch:
        batch = Batch.blank(len(p))
        for row, values in enumerate(p):
            try:
                data = Parameters(dict(zip(self._base, values, strict=True)), self._base.declared)
                batch.put(np.array([row]), _as_batch(solve(data, self._extensions)))
            except (InputError, ModelError) as error:
                batch.message[row] = str(error)
        return batch


def _as_batch(result: Result) -> Batch:
    batch = Batch.blank(1)
    batch.status[0], batch.message[0] = result.status.value, result.message
    batch.region[0], batch.case[0] = result.region or 0, result.case
    figures = {name: x for name, x in result.values.items() if name not in result.decisions}
    figures[OBJECTIVE] = result.objective.value if result.objective else np.nan
    for ours, values in zip(
        batch.numbers, (figures, result.decisions, result.quantities), strict=True
    ):
        ours.update((name, np.array([x], dtype=float)) for name, x in values.items())
    batch.integers.update(name for name, x in result.decisions.items() if isinstance(x, int))
    return batch


def _objectives(batch: Batch) -> Array:
    """The figures end with the objective, or with the goal if the objective is just that."""
    return list(batch.figures.values())[-1]


def _apart(ours: Array | float, theirs: Array | float) -> Array:
    with np.errstate(all="ignore"):
        return np.where(ours == theirs, 0, np.abs(np.divide(ours - theirs, theirs)))


def _too_few_outcomes(gap: float) -> str:
    found = "has no optimum" if np.isnan(gap) else f"has an optimum that differs by {gap:.0e}"
    return (
        f"With more outcomes the model {found}, so no plan is called optimal. Give `outcomes` more"
        " points. A worst case, or a limit on every outcome, needs rows for the extreme values."
    )
