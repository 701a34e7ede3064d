"""Many scenarios through one compiled model."""

from collections.abc import Mapping, Sequence

import numpy as np

from formulation.building import build_models
from formulation.errors import ModelError
from formulation.extending.extension import Extension
from formulation.inputs import Parameters
from formulation.nlp.compiled import Array, Index, Mask
from formulation.results import FIGURES, Status
from formulation.solvers.batch import Batch
from formulation.solvers.ipopt.search import DENSE, QUICK, THOROUGH, Effort, search
from formulation.solvers.ipopt.translated import Translated, zeros_in
from formulation.solvers.ipopt.winners import record

_AT_ONCE = 1250  # scenarios in one search, which bounds its memory
_KEPT = 16  # translations


class BatchSolver:
    """Called with the values of the parameters that vary from `base`, by symbol.

    Each scenario gets a quick search and, if that leaves any doubt, the one that `solve` makes.
    """

    def __init__(self, base: Parameters, extensions: Sequence[Extension]) -> None:
        self._base, self._extensions = base, extensions
        self._p = np.array([list(base.values())])
        self._known: list[Translated] = []
        self._for_base: tuple[list[str], Effort] | None = None

    @np.errstate(all="ignore")  # the model may overflow, which is tested for
    def __call__(self, varied: Mapping[str, Array]) -> Batch:
        count = len(next(iter(varied.values()), self._p))
        p = np.repeat(self._p, count, axis=0)
        for j, symbol in enumerate(self._base):
            p[:, j] = varied.get(symbol, p[:, j])
        decisions, effort = self._for_base = self._for_base or self._study_base(p)
        batch = Batch(
            status=np.full(count, Status.FAILED.value, dtype=object),
            message=np.full(count, "", dtype=object),
            region=np.zeros(count, dtype=np.int64),
            figures={name: np.full(count, np.nan) for name in FIGURES},
            decisions={name: np.full(count, np.nan) for name in decisions},
            iterations=np.zeros(count, dtype=np.int64),
        )
        self._solve(batch, np.arange(count), p, effort)

        doubtful = batch.status == Status.FAILED
        if batch.decisions:  # a plan could lie far from their initial values
            doubtful |= batch.status == Status.INFEASIBLE
        rows = np.flatnonzero(doubtful)
        patterns, pattern = np.unique(p[rows] == 0, axis=0, return_inverse=True)
        for i in range(len(patterns)):
            self._solve(batch, rows[pattern.ravel() == i], p, THOROUGH)
        return batch

    def _study_base(self, p: Array) -> tuple[list[str], Effort]:
        """Its further decisions, and the effort: two peaks within a region ask for more."""
        translated, _ = self._translation(np.vstack([self._p, p]))  # most often it serves p too
        found = search(translated.survey, self._p, DENSE)
        has_two_peaks = any(each.has_two_optima[0] for each in found)
        return list(translated.decisions), DENSE if has_two_peaks else QUICK

    def _solve(self, batch: Batch, rows: Index, p: Array, effort: Effort) -> None:
        while len(rows):
            try:
                translated, served = self._translation(p[rows])
            except ModelError as error:  # an extension that cannot be built from these values
                batch.message[rows[0]], rows = str(error), rows[1:]
                continue
            for part in np.array_split(rows[served], -(-served.sum() // _AT_ONCE)):
                verdicts = [found.verdict() for found in search(translated.survey, p[part], effort)]
                record(batch, part, translated, verdicts, p[part])
            rows = rows[~served]

    def _translation(self, p: Array) -> tuple[Translated, Mask]:
        """A translation for the first row, and all the rows that it holds for."""
        fitting = [known for known in self._known if known.holds_for(p[:1])[0]]
        if not fitting:
            values = Parameters(dict(zip(self._base, p[0], strict=True)), self._base.declared)
            models = build_models(values, self._extensions)
            fitting = [Translated(models, values, zeros_in(values, p))]
        served = fitting[0].holds_for(p)
        zeros = zeros_in(self._base, p[served])
        found = next((known for known in fitting if known.zeros == zeros), None)
        found = found or Translated(fitting[0].models, fitting[0].parameters, zeros)
        self._known = [found, *(known for known in self._known if known is not found)][:_KEPT]
        return found, served
