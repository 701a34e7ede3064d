"""Solve and judge each pair of a case."""

from collections.abc import Collection
from dataclasses import dataclass
from time import perf_counter

from . import product
from .cases import Case
from .model import Model
from .reference import Answer, optimum
from .verdicts import Judge, Proof


@dataclass(frozen=True)
class Pair:
    """The outcome for one model on one plant. Its dicts are keyed by the method."""

    case: Case
    row: int
    unextended_region: int | None
    answers: dict[str, Answer | Proof]
    verdicts: dict[str, tuple[str, str]]
    seconds: dict[str, float]
    sweep_differs: bool
    reference_beaten: bool

    def has(self, *verdicts: str) -> bool:
        """Whether any method got one of these verdicts."""
        return any(verdict in verdicts for verdict, _ in self.verdicts.values())


def compare(
    case: Case, certified: Collection[int] = (), time_limit: float = 10, only: int | None = None
) -> list[Pair]:
    """Every pair of a case, or `only` that of one row. `certified` has the rows to certify."""
    model, base, plants = case.draw()
    swept, sweep_seconds = _timed(product.sweep, model, base, plants)
    pairs = []
    for row in range(case.rows) if only is None else [only]:
        plant, seconds = plants[row], {"sweep": sweep_seconds / case.rows}
        reference, seconds["reference"] = _timed(optimum, model, plant)
        (ran, result), seconds["run"] = _timed(product.run, model, plant)

        judge = Judge(model, plant, reference)
        answers = {"reference": reference, "run": ran, "sweep": swept[row]}
        verdicts = {"run": judge.answer(ran), "sweep": judge.answer(swept[row])}
        offered = [ran, swept[row]]
        if row in certified and result:
            proof, seconds["certify"] = _timed(product.certify, model, plant, result, time_limit)
            answers["certify"], verdicts["certify"] = proof, judge.proof(proof)
            offered.append(proof.answer)
        pairs.append(
            Pair(
                case,
                row,
                optimum(Model(), plant).region,
                answers,
                verdicts,
                seconds,
                sweep_differs=not judge.same(ran, swept[row]),
                reference_beaten=any(map(judge.beats_reference, offered)),
            )
        )
    return pairs


def _timed(function, *arguments):
    start = perf_counter()
    return function(*arguments), perf_counter() - start
