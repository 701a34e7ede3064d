"""Why a region has no optimum, in words that name the variable or constraint at fault."""

import numpy as np

from formulation.cases import DiscreteVariables
from formulation.nlp.compiled import Array, Texts
from formulation.nlp.newton import newton_step
from formulation.nlp.points import FEASIBILITY_TOLERANCE, Points
from formulation.nlp.program import NO_AXIS, Program
from formulation.results import RegionStatus, overflow

_LONGEST_CASE = 200  # characters. That of many copies would hide the reason.
_BLAME = 10  # the times move along with a further decision, which is named unless it hardly moves


def why_unbounded(program: Program, headings: Array) -> Texts:
    """A reason for each row of headings: 1 where a variable grows, and -1 where it shrinks."""
    distinct, which = np.unique(headings, axis=0, return_inverse=True)
    return np.array([_unbounded(program, row) for row in distinct], dtype=object)[which.ravel()]


def why_limit(program: Program, kind: str, name: str) -> str:
    """The model's own words for a way in which its plans improve without end, or else plain ones.

    The kinds are "long" and "short" for the scale, "idle" for a scale that outgrows the settled
    time, "idle, by a decision" if `name` grows with it, and "closing" if `name` shrinks to zero.
    Any further decision just "grows" or "shrinks".
    """
    texts = program.outline.limits
    if program.maximises_goal and f"{kind}, of the goal" in texts:
        kind += ", of the goal"
    way = "shrinks toward zero" if kind in ("short", "closing", "shrinks") else "grows without end"
    if kind == "idle, by a decision":
        way = f"and {program.outline.scale} grow without end"
    plain = f"{{trend}} as {{name}} {way}. Give {{name}} a bound"
    return texts.get(kind, plain).format(trend=program.trend, name=name)


def in_case(case: str, status: str, message: str) -> str:
    """The message of a region whose best case is this. No one case explains an empty region."""
    if not case or not message:
        return message
    where = f"where {case}, " * (len(case) <= _LONGEST_CASE)
    return "" if status == RegionStatus.EMPTY else where + message


def case_warnings(discrete: DiscreteVariables, combination: int, approached: str) -> list[str]:
    """The warnings about a winning plan. `approached` is that of its verdict."""
    warnings = [
        f"{name} = {value} is at its upper bound, and a larger value may earn more. Raise the"
        " bound to check."
        for name, value in discrete.named(combination).items()
        if value == discrete.upper.get(name)
    ]
    if approached:
        warnings.append(
            f"The best value is only approached: it improves toward the border of {approached}, and"
            " on the border itself it is worse. This plan lies just inside, so rounding it can"
            " cross the border. If the border belongs to this side, include it with <= or >=."
        )
    return warnings


def why_approached(program: Program, condition: str) -> str:
    return (
        f"{program.trend} toward the border of {condition}, where another formula takes over."
        " Include the border in that condition, with <= or >="
    )


def why_overflowing(program: Program) -> str:
    return (
        f"{program.trend} until it overflows. Look for a cost that turns negative, or give the"
        " decisions bounds"
    )


def why_failed(program: Program, point: Points, failure: str) -> str:
    """The reason for a failure, from the point where the search stuck and the solver's message."""
    names = [row.name for row in program.rows]
    if not point.computable[0]:
        undefined = np.flatnonzero(~np.isfinite(point.row_scale[0]))
        return overflow([names[i] for i in undefined])
    said = f" ({failure.rstrip('.')})" if failure else ""
    if not point.feasible[0]:
        name = names[np.where(program.is_equality, np.abs(point.g[0]), point.g[0]).argmax()]
        return (
            f"no plan was found that meets {name}, nor was one ruled out{said}. Check that {name}"
            " is smooth, and give its variables initial values that meet it"
        )

    # The variable at fault is the one that Newton's method would still move the most.
    tight = program.is_equality | (point.g >= -FEASIBILITY_TOLERANCE)
    step = newton_step(program, point, tight.astype(float), radius=np.ones(1))
    unrest = np.abs(step.move[0]) if step.move.any() else np.abs(point.gradient[0])
    unrest[~program.is_time] *= _BLAME
    name = program.variables[int(np.nan_to_num(unrest, nan=np.inf).argmax())].name
    return (
        f"no optimum could be verified in {name}{said}. Check that the terms in {name} are smooth"
        f" and defined over its whole range, or give {name} tighter bounds"
    )


def _unbounded(program: Program, heading: Array) -> str:
    """A further decision is the likelier cause, so it is named before the times."""
    if len(further := np.flatnonzero(heading * ~program.is_time)) or program.scale == NO_AXIS:
        j = further[0] if len(further) else 0
        return why_limit(
            program, "grows" if heading[j] > 0 else "shrinks", program.variables[j].name
        )
    kind = "long" if heading[program.scale] > 0 else "short"
    if kind == "long" and program.settled != NO_AXIS and heading[program.settled] <= 0:
        kind = "idle"
    return why_limit(program, kind, program.outline.scale)
