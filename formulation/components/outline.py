"""What a model says of itself to the search, the proof and the reports.

They know no model's names, so a model gives them here. It need give none, and is still solved.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple


class Breakdown(NamedTuple):
    """The figure `total` as a sum of terms. Each block of terms has a weight in that sum."""

    total: str
    weights: Callable[[Any], Mapping[str, Any]]  # takes the model, and gives them by block


class Appendix(NamedTuple):
    """How a model is written out for a paper. All texts are LaTeX."""

    opening: str = ""
    regions: str = ""  # what the regions mean
    symbols: Mapping[str, str] = {}  # by name. A block of terms lends its own to each of them.
    # In order, by the name or the block of what stands under each. That of the outline's `bounds`
    # is for the terms whose form differs between regions, and that of "" for all the others.
    headings: Mapping[str, str] = {"": "Quantities"}
    # Takes the name of a term and a region, and gives the name of its form there, or "".
    form_in: Callable[[str, int], str] = lambda name, region: ""


@dataclass(frozen=True, kw_only=True)
class Outline:
    """Components are given by their names, as an extension may replace one."""

    figures: tuple[str, ...] = ()  # what has a key of its own in the result
    breakdowns: Mapping[str, Breakdown] = field(default_factory=dict)  # by the result's key
    quantities: Mapping[str, str] = field(default_factory=dict)  # likewise
    goal: str = ""  # the figure that gives its name to an objective that is just that figure

    scale: str = ""  # the positive variable that sets the scale of time. It is searched first.
    settled: str = ""  # a time from 0 to the scale, which follows from the other decisions
    balance: str = ""  # the equality that settles it

    bounds: str = ""  # the block of constraints that say where a region ends
    rules: str = ""  # the block of the model's assumptions
    implied: tuple[str, ...] = ()  # constraints that follow from the others, as a rule

    # Why there is no best plan, by the way in which plans improve without end. reasons.py has the
    # keys. Each text may have {trend} and {name}.
    limits: Mapping[str, str] = field(default_factory=dict)

    parts: tuple[tuple[str, "Outline"], ...] = ()  # the name and the outline of each of its copies
    appendix: Appendix = field(default_factory=Appendix)

    @property
    def times(self) -> list[str]:
        """The names of the settled time and the scale, if the model has them."""
        return [name for name in (self.settled, self.scale) if name]

    def is_bound(self, name: str) -> bool:
        """Return whether the constraint of this name is one of a region's bounds."""
        return bool(self.bounds) and name.startswith(f"{self.bounds}.")

    def is_rule(self, name: str) -> bool:
        """Return whether the constraint of this name is one of the model's assumptions."""
        return bool(self.rules) and name.startswith(f"{self.rules}.")

    def is_structural(self, name: str) -> bool:
        """Return whether the constraint is a bound, a rule or the balance, and so no real limit."""
        return self.is_bound(name) or self.is_rule(name) or name == self.balance


def outline_of(m: Any) -> Outline:
    return vars(m).get("_formulation_outline") or Outline()


def aim_of(objective: Any) -> tuple[str, str]:
    """Return the name and the sense of an objective. One that is just the goal goes by that."""
    m = objective.model()
    is_goal = (goal := outline_of(m).goal) and objective.expr is m.component(goal)
    return goal if is_goal else objective.name, objective.sense.name


def maximises_goal(objective: Any) -> bool:
    return aim_of(objective) == (outline_of(objective.model()).goal, "maximize")


def set_outline(m: Any, outline: Outline) -> None:
    vars(m)["_formulation_outline"] = outline
