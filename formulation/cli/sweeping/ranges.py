"""`--vary`, as a grid or a sample."""

from collections.abc import Sequence
from math import prod

from formulation.errors import InputError
from formulation.inputs.names import parameter_for
from formulation.inputs.values import number_for
from formulation.parameters import Domain, Parameter
from formulation.sweeps import designs
from formulation.sweeps.changes import Changes, from_frame


def from_ranges(
    texts: Sequence[str], sample: int | None, seed: int, parameters: Sequence[Parameter]
) -> Changes:
    ranges: dict[str, tuple[float, float, int]] = {}
    for text in texts:
        try:
            name, _, numbers = text.partition("=")
            parameter = parameter_for(name.strip(), parameters)
            if parameter.symbol in ranges:
                raise InputError(f"{parameter.symbol} is varied twice. Keep one.")
            if sample and parameter.domain is Domain.SWITCH:
                raise InputError("a switch has no range to draw from. Sample once for each value.")
            ranges[parameter.symbol] = _range(numbers) if sample else _axis(numbers)
        except InputError as error:
            raise InputError(f"--vary {text}: {error}") from None
    if sample:
        frame = designs.sample({s: r[:2] for s, r in ranges.items()}, sample, seed=seed)
    else:
        designs.check_size(prod(count for _, _, count in ranges.values()), len(ranges))
        frame = designs.grid({s: designs.steps(*axis) for s, axis in ranges.items()})
    return from_frame(frame, parameters)


def _range(text: str) -> tuple[float, float, int]:
    if text.count(":") != 1:
        raise InputError("for a sample, write NAME=LOW:HIGH, as in p_c=0:2.")
    low, high = map(number_for, text.split(":"))
    return low, high, 0


def _axis(text: str) -> tuple[float, float, int]:
    if text.count(":") != 2:
        raise InputError("write NAME=LOW:HIGH:COUNT, as in p_c=0:2:5, or add --sample N.")
    low, high, count = map(number_for, text.split(":"))
    if not count.is_integer() or count < (1 if low == high else 2):
        raise InputError("COUNT is the number of values, with both ends. Give 2, 3 or more.")
    return low, high, int(count)
