"""Find the linearly independent rows of many small matrices at once."""

from typing import NamedTuple

import numpy as np

from formulation.nlp.compiled import Array, Mask

RANK_TOLERANCE = 1e-8


class Basis(NamedTuple):
    chosen: Mask  # which rows
    inverse: Array  # their pseudo-inverse, with a zero column for each row left out
    tangent: Array  # projects onto the directions in which they do not change


def basis(matrices: Array, rank: Array) -> Basis:
    """The rows with a positive rank, highest first, less those that depend on earlier ones.

    Most rows have no rank in any matrix, and are left out of the work.
    """
    count, m, n = matrices.shape
    ranked = np.flatnonzero((rank > 0).any(axis=0))
    chosen, inverse = np.zeros((count, m), dtype=bool), np.zeros((count, n, m))
    chosen[:, ranked], inverse[..., ranked], tangent = _greville(
        matrices[:, ranked], rank[:, ranked]
    )
    return Basis(chosen, inverse, tangent)


def _greville(matrices: Array, rank: Array) -> Basis:
    """Greville's method, which builds the pseudo-inverse a row at a time."""
    count, m, n = matrices.shape
    each = np.arange(count)
    chosen, inverse = np.zeros((count, m), dtype=bool), np.zeros((count, n, m))
    tangent = np.tile(np.eye(n), (count, 1, 1))
    rest = matrices
    negligible = RANK_TOLERANCE**2 * np.einsum("bmn,bmn->bm", rest, rest)
    for _ in range(min(m, n)):
        size = np.einsum("bmn,bmn->bm", rest, rest)
        eligible = np.where((size > negligible) & ~chosen, rank, 0.0)
        row = eligible.argmax(axis=1)
        if not (found := eligible[each, row] > 0).any():
            break
        chosen[each, row] |= found
        new = rest[each, row]
        dual = np.where(found[:, None], new / size[each, row, None], 0.0)[:, :, None]
        unmet = -matrices[each, row, None] @ inverse
        unmet[each, 0, row] += 1
        inverse += dual * unmet
        tangent -= dual * new[:, None, :]
        rest = rest - (rest @ dual) * new[:, None, :]
    return Basis(chosen, inverse, tangent)
