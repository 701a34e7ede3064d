"""Solves one generated model with the product, and judges each answer."""

from collections.abc import Iterator
from dataclasses import dataclass
from time import process_time
from traceback import format_exc

from . import product
from .equations import Equations
from .generator import generate
from .reference import Answer, optimum
from .verdicts import Judge, Proof


@dataclass(frozen=True)
class Trial:
    """What to do with one model. It is run on its own plant, or swept over `rows` others."""

    seed: int
    number: int
    rows: int = 0
    patience: float = 0  # seconds for a run, and for ten rows of a sweep. 0 is no limit.
    time_limit: float = 0  # for a certificate of the run, if there is to be one


@dataclass(frozen=True)
class Outcome:
    """One judged answer. Row 0 is the model's own plant."""

    trial: Trial
    method: str  # "run", "sweep" or "certify"
    row: int
    verdict: str
    reason: str
    answer: Answer | Proof
    reference: Answer
    seconds: float  # of processor time, for the product
    reference_seconds: float


def outcomes(trial: Trial, only: int = 0) -> list[Outcome]:
    """Return the outcome of the run and of its certificate, or of each row, or `only` of one."""
    try:
        return list(_sweep(trial, only) if trial.rows else _run(trial))
    except Exception as error:  # a fault of the benchmark itself must not end a long run
        method, reason = "sweep" if trial.rows else "run", format_exc(limit=-1)
        missing = Answer("missing", message=repr(error))
        return [
            Outcome(trial, method, int(trial.rows > 0), "unjudged", reason, missing, missing, 0, 0)
        ]


def _run(trial: Trial) -> Iterator[Outcome]:
    model, (plant,) = generate(trial.seed, trial.number)
    judge, effort = _timed(_judge, Equations(model, plant))
    (answer, result), seconds = _timed(product.run, model, plant, trial.patience)
    yield Outcome(trial, "run", 0, *judge.answer(answer), answer, judge.reference, seconds, effort)
    if trial.time_limit and result:
        proof, seconds = _timed(product.certify, model, plant, result, trial.time_limit)
        yield Outcome(trial, "certify", 0, *judge.proof(proof), proof, judge.reference, seconds, 0)


def _sweep(trial: Trial, only: int) -> Iterator[Outcome]:
    model, (_, *plants) = generate(trial.seed, trial.number, trial.rows)
    answers, seconds = _timed(product.sweep, model, plants, trial.patience * trial.rows / 10)
    for row, (plant, answer) in enumerate(zip(plants, answers, strict=True), start=1):
        if only not in (0, row):
            continue
        judge, effort = _timed(_judge, Equations(model, plant))
        times = seconds / trial.rows, effort
        yield Outcome(trial, "sweep", row, *judge.answer(answer), answer, judge.reference, *times)


def _judge(equations: Equations) -> Judge:
    return Judge(equations, optimum(equations))


def _timed(function, *arguments):
    start = process_time()
    return function(*arguments), process_time() - start
