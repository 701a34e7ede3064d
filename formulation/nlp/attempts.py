"""Many starts through IPOPT, in stacks that share its overhead.

Each block is then judged on its own. Those in doubt go again in smaller stacks, and at last alone.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from formulation.nlp.compiled import Array, Index, Mask, Texts
from formulation.nlp.ipopt import Runs, run_ipopt
from formulation.nlp.points import Points
from formulation.nlp.program import Program

STACK_SIZES = (256, 16)
ROUNDS = 6  # the scales of a distant start mislead, so IPOPT may be rerun from where it stopped

_FEW = 3  # so many starts are not worth a stack


class Attempts(NamedTuple):
    """Where each search ended. `failure` is empty, or says why that is not what was sought."""

    x: Array
    failure: Texts
    iterations: Index

    @classmethod
    def at(cls, start: Points) -> "Attempts":
        reason = "the model overflows, or is undefined, at the starting point"
        count = len(start)
        return cls(start.x.copy(), np.full(count, reason, dtype=object), np.zeros(count, dtype=int))

    def only(self, which: Mask) -> "Attempts":
        return Attempts(self.x[which], self.failure[which], self.iterations[which])


def stack_sizes(is_open: Mask) -> Iterator[int]:
    """Ever smaller sizes, for the starts that are still open as the caller updates the mask."""
    tried = np.inf
    for size in STACK_SIZES:
        if _FEW < min(size, is_open.sum()) < tried:
            tried = min(size, is_open.sum())
            yield size
    yield 1


def stacked_runs(
    program: Program,
    start: Points,
    size: int,
    leeway: float,
    is_warm: bool = False,
    max_iter: float = np.inf,
) -> Runs:
    parts = np.array_split(np.arange(len(start)), -(-len(start) // size))
    runs = [run_ipopt(program, start[part], leeway, is_warm, max_iter) for part in parts]
    return Runs(*map(np.concatenate, zip(*runs, strict=True)))


def travelled(start: Points, end: Points) -> Array:
    """By what factor the size of each variable has changed, up or down."""
    return np.maximum(end.x_scale / start.x_scale, start.x_scale / end.x_scale)
