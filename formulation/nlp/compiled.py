"""CasADi expressions evaluated on many points at once, straight from NumPy memory."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, TypeAlias

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from formulation import heartbeat, interrupts
from formulation.nlp.replay import Replay

Array: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Index: TypeAlias = NDArray[np.intp]
Texts: TypeAlias = NDArray[np.object_]

_LARGEST_MAP = 1024
_MANY = 400  # points, from which NumPy is enough faster than CasADi to repay building a replay


class Compiled:
    """Each argument, and the result, has a row for each point. Plain calls cost ten times more.

    CasADi and NumPy may round the last digit differently. So the choice between them rests on the
    call alone, or a chunk of a sweep would depend on which chunks its worker had solved before.
    """

    def __init__(self, inputs: Sequence[ca.SX], *outputs: ca.SX) -> None:
        output = ca.densify(column(y if y.is_column() else ca.vec(y.T) for y in outputs))
        self._function = ca.Function("compiled", list(inputs), [output])
        self._width = output.numel()
        self._buffers: dict[int, Any] = {}

    def __call__(self, *inputs: Array) -> Array:
        interrupts.check()  # every search passes here often, and CasADi may have dropped a Ctrl-C
        heartbeat.beat()
        result = np.empty((len(inputs[0]), self._width))
        if len(result) >= _MANY and self._replay.is_complete:
            self._replay(inputs, result)
            return result
        arrays, done = [np.require(array, float, ("C", "W")) for array in inputs], 0
        while left := len(result) - done:
            size = min(_LARGEST_MAP, 1 << (left.bit_length() - 1))
            if size not in self._buffers:
                self._buffers[size] = self._function.map(size).buffer()
            buffer, evaluate = self._buffers[size]
            for i, array in enumerate(arrays):
                buffer.set_arg(i, array[done:].data)
            buffer.set_res(0, result[done:].data)
            evaluate()
            done += size
        return result

    @cached_property
    def _replay(self) -> Replay:
        return Replay(self._function)


def rows_of(array: NDArray[Any], which: Index | Mask | slice) -> NDArray[Any]:
    """`array[which]`, but about twice as fast on a table."""
    if isinstance(which, slice):
        return array[which]
    return array.compress(which, axis=0) if which.dtype == bool else array.take(which, axis=0)


def column(items: Iterable[ca.SX]) -> ca.SX:
    return ca.vertcat(ca.SX(0, 1), *items)
