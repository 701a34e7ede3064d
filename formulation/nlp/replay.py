"""A CasADi function replayed in NumPy, an instruction at a time over many points.

CasADi runs all instructions for one point before it takes the next. For thousands of points, the
other order is about five times as fast.
"""

from collections.abc import Callable, Sequence
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import NDArray

_BLOCK = 4096  # points, so that the working values stay in the processor's cache


def _as_number(test: np.ufunc) -> Callable[..., Any]:
    return lambda *operands: test(*operands).astype(float)


_OPERATIONS: dict[int, Callable[..., Any]] = {
    ca.OP_ADD: np.add,
    ca.OP_SUB: np.subtract,
    ca.OP_MUL: np.multiply,
    ca.OP_DIV: np.divide,
    ca.OP_NEG: np.negative,
    ca.OP_TWICE: lambda x: x + x,
    ca.OP_SQ: np.square,
    ca.OP_INV: np.reciprocal,
    ca.OP_SQRT: np.sqrt,
    ca.OP_POW: np.power,
    ca.OP_CONSTPOW: np.power,
    ca.OP_EXP: np.exp,
    ca.OP_LOG: np.log,
    ca.OP_TANH: np.tanh,
    ca.OP_SIN: np.sin,
    ca.OP_COS: np.cos,
    ca.OP_FABS: np.abs,
    ca.OP_FMIN: np.fmin,
    ca.OP_FMAX: np.fmax,
    ca.OP_LT: _as_number(np.less),
    ca.OP_LE: _as_number(np.less_equal),
    ca.OP_EQ: _as_number(np.equal),
    ca.OP_NE: _as_number(np.not_equal),
    ca.OP_NOT: _as_number(np.logical_not),
    ca.OP_IF_ELSE_ZERO: lambda condition, x: np.where(condition != 0, x, 0.0),
}


class Replay:
    """`is_complete` unless the function has a rarer operation, which is then left to CasADi."""

    def __init__(self, function: ca.Function) -> None:
        symbols = function.sx_in()
        function = ca.Function("merged", symbols, function.call(symbols), {"cse": True})
        self._size = function.sz_w()
        self._steps = []
        for i in range(function.n_instructions()):
            code = function.instruction_id(i)
            is_constant = code == ca.OP_CONST
            source = (
                function.instruction_constant(i) if is_constant else function.instruction_input(i)
            )
            self._steps.append(
                (_OPERATIONS.get(code), code, source, function.instruction_output(i)[-1])
            )
        known = {*_OPERATIONS, ca.OP_CONST, ca.OP_INPUT, ca.OP_OUTPUT}
        self.is_complete = all(code in known for _, code, _, _ in self._steps)

    @np.errstate(all="ignore")  # as in CasADi, an overflow or a NaN is just a value
    def __call__(self, inputs: Sequence[NDArray[np.float64]], result: NDArray[np.float64]) -> None:
        """Fill `result`. It and each input have a row for each point."""
        blocks = -(-len(result) // _BLOCK)
        tables = (np.array_split(a.reshape(len(a), -1), blocks) for a in (result, *inputs))
        for out, *block in zip(*tables, strict=True):
            columns = [table.T.copy() for table in block]
            outputs = np.empty(out.shape[::-1])
            work: list[Any] = [None] * self._size
            for operation, code, source, target in self._steps:
                if operation and len(source) == 2:
                    work[target] = operation(work[source[0]], work[source[1]])
                elif operation:
                    work[target] = operation(work[source[0]])
                elif code == ca.OP_CONST:
                    work[target] = source
                elif code == ca.OP_INPUT:
                    work[target] = columns[source[0]][source[1]]
                else:
                    outputs[target] = work[source[0]]
            out[:] = outputs.T
