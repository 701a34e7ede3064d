"""The outcome of a proof. It stands apart from proof.py so that it loads without Pyomo."""

from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class Certificate:
    """Bounds on the optimal value of the objective: it lies from `lower_bound` to `upper_bound`.

    That holds for plans within `variable_bounds`, subject to what the `message` says.
    One bound is the plan's own value, and the other the proof's. A bound that is not known is None.
    """

    proved: bool = False  # the gap is within the one asked for, or an infeasible result is right
    objective: str = "profit"  # or the name of the objective that an extension put in its place
    sense: str = "maximize"
    lower_bound: float | None = None
    upper_bound: float | None = None
    gap: float | None = None  # (upper_bound - lower_bound) / gap_scale
    gap_scale: float | None = None  # the plan's value, unsigned, unless that is close to zero
    variable_bounds: dict[str, tuple[float, float]] = field(default_factory=dict, hash=False)
    # If it is not proved: the ranges within which the boxes lie that are still open.
    open_bounds: dict[str, tuple[float, float]] = field(default_factory=dict, hash=False)
    improved: bool = False  # a better plan turned up, and the result is no longer the one given
    message: str
