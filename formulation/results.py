"""What a solve returns, whichever solver made it, and how the best region is chosen."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields
from enum import StrEnum
from math import isclose
from typing import TYPE_CHECKING, Any

from formulation.frozen import FrozenMapping
from formulation.inputs import Parameters

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1  # of `Result.to_dict()`, and so of `--json` and of saved runs
FIGURES = ("t1", "T", "q_m", "emissions", "profit")
SAME_PLAN = 1e-10  # plans whose figures differ by less, relative, are one
OVERFLOW = "the model overflows, or is undefined. Check that all values use one unit of time"
SEARCHED = "This plan comes from a search, not a proof."


class Status(StrEnum):
    """How a solve ended. Only `OPTIMAL` comes with a plan."""

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    NO_FINITE_OPTIMUM = "no_finite_optimum"
    FAILED = "failed"


class RegionStatus(StrEnum):
    """How the solve of one region ended."""

    OPTIMAL = "optimal"
    EMPTY = "empty"
    NO_FINITE_OPTIMUM = "no_finite_optimum"
    FAILED = "failed"


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The decisions and what follows from them. All is None or empty where there is no plan."""

    t1: float | None = None
    T: float | None = None
    q_m: float | None = None
    emissions: float | None = None
    profit: float | None = None
    decisions: FrozenMapping[float] = field(default_factory=FrozenMapping)  # beyond t1 and T
    profit_terms: FrozenMapping[float] = field(default_factory=FrozenMapping)  # costs are negative
    emission_terms: FrozenMapping[float] = field(default_factory=FrozenMapping)
    # Profit per unit rise of each constraint's right-hand side. None where it has a kink.
    shadow_prices: FrozenMapping[float | None] = field(default_factory=FrozenMapping)


@dataclass(frozen=True, kw_only=True)
class LocalOptimum(Plan):
    """A verified plan that no plan close to it in its region beats. A distant one may."""

    region: int


@dataclass(frozen=True)
class Conflict:
    """A constraint that cannot be met together with the others, and how near it can come."""

    constraint: str
    sense: str | None = None  # "<=" or ">=": the side that cannot be met
    limit: float | None = None
    reachable: float | None = None
    shortfall: float | None = None


@dataclass(frozen=True, kw_only=True)
class RegionResult(Plan):
    """The best plan within one region, or why it has none."""

    region: int
    status: RegionStatus
    bounds: FrozenMapping[str]  # each bound's name, and its inequality as text
    binding: tuple[str, ...] = ()  # names of the inequalities that hold with equality
    profit_limit: float | None = None  # what profit tends to, if there is no finite optimum
    iterations: int = 0
    message: str = ""

    def row(self) -> dict[str, Any]:
        """This region's line of the region table."""
        return {
            "region": self.region,
            "status": self.status.value,
            "bounds": ", ".join(self.bounds.values()),
            **{name: getattr(self, name) for name in FIGURES},
            "binding": ", ".join(self.bounds.get(name, name) for name in self.binding),
            "message": self.message,
        }


@dataclass(frozen=True, kw_only=True)
class Result(Plan):
    """The best plan over all regions, or why there is none."""

    status: Status
    region: int | None = None
    message: str = ""
    warnings: tuple[str, ...] = ()
    conflicts: tuple[Conflict, ...] = ()
    baseline_profit: float | None = None  # of the unextended model, if that is comparable
    gain: float | None = None
    local_optima: tuple[LocalOptimum, ...] = field(default=(), repr=False)  # if there are several
    incumbent: LocalOptimum | None = field(default=None, repr=False)  # the best, if the run failed
    solver: str
    extensions: tuple[str, ...] = ()
    # The Pyomo `doc` of each further decision.
    descriptions: FrozenMapping[str] = field(default_factory=FrozenMapping, repr=False)
    regions: tuple[RegionResult, ...] = field(repr=False)
    parameters: Parameters = field(repr=False)

    def region_table(self) -> "pd.DataFrame":
        """One row for each region, indexed by its number."""
        import pandas as pd  # slow to import, and the command does without it

        table = pd.DataFrame([region.row() for region in self.regions]).set_index("region")
        return table.astype(dict.fromkeys(FIGURES, float))

    def to_dict(self) -> dict[str, Any]:
        """The result as plain lists, dicts, strings and numbers, ready for JSON."""
        return {"format_version": FORMAT_VERSION, **_plain(self)}

    def _repr_html_(self) -> str:
        from formulation.notebook import result_html  # it needs pandas

        return result_html(self)


def overflow(culprits: Sequence[str]) -> str:
    """The reason for a failure, with the terms or constraints that cannot be computed."""
    if not culprits:
        return OVERFLOW
    return (
        f"the model overflows, or is undefined, in {', '.join(dict.fromkeys(culprits))}. Look for a"
        " root or logarithm of a negative number or a division by zero, and check that all values"
        " use one unit of time"
    )


def no_finite_optimum(endless: bool) -> str:
    """The reason, in the same words for every solver."""
    if endless:
        return (
            "profit keeps rising as the cycle grows without end. That happens when holding more"
            " stock never costs as much as the setups that it saves. Raise a holding cost"
        )
    return (
        "profit keeps rising, or stays level, as the cycle shrinks toward zero. That happens"
        " when a cycle has no fixed cost. Raise the setup or ordering cost"
    )


def best_of(
    regions: Sequence[RegionResult],
    scores: Mapping[int, float],
    solver: str,
    parameters: Parameters,
) -> Result:
    """The overall result. `scores` has the objective that each region reaches or tends to."""

    def having(status: RegionStatus) -> list[RegionResult]:
        return [region for region in regions if region.status is status]

    def score(region: RegionResult) -> float:
        return scores[region.region]

    def result(status: Status, warnings: tuple[str, ...] = (), **outcome: Any) -> Result:
        return Result(
            status=status,
            solver=solver,
            regions=tuple(regions),
            parameters=parameters,
            warnings=parameters.warnings + warnings,
            **outcome,
        )

    best = max(having(RegionStatus.OPTIMAL), key=score, default=None)
    if failed := having(RegionStatus.FAILED):
        incumbent = best and as_local_optimum(best)
        return result(Status.FAILED, message=_failure(failed), incumbent=incumbent)

    rising = max(having(RegionStatus.NO_FINITE_OPTIMUM), key=score, default=None)
    if rising and (not best or score(rising) > score(best) + 1e-13 * abs(score(best))):
        message = f"No finite optimum: in region {rising.region}, {rising.message}."
        return result(Status.NO_FINITE_OPTIMUM, message=message)
    if not best:
        message = "No feasible plan: every region is empty. Relax or remove a constraint."
        return result(Status.INFEASIBLE, message=message)

    # A plan on a border belongs to each region that meets there. Rounding should not pick one.
    winner = next(r for r in having(RegionStatus.OPTIMAL) if _same_plan(r, best))
    warnings = ("The best plan loses money.",) if (winner.profit or 0) < 0 else ()
    return result(Status.OPTIMAL, warnings, region=winner.region, **_plan_of(winner))


def as_local_optimum(plan: Result | RegionResult) -> LocalOptimum:
    """The same plan, with no claim to be the best."""
    return LocalOptimum(region=plan.region or 0, **_plan_of(plan))


def _failure(failed: Sequence[RegionResult]) -> str:
    """Each reason once, with the regions that it holds for."""
    regions = defaultdict(list)
    for each in failed:
        regions[each.message.rstrip(".")].append(str(each.region))
    sentences = ["A region failed, so no plan is optimal."]
    for reason, (first, *others) in regions.items():
        sentences.append(f"Region {first}: {reason}.")
        if others:
            sentences.append(f"Likewise region{'s' * (len(others) > 1)} {', '.join(others)}.")
    return " ".join(sentences)


def _plan_of(plan: Plan) -> dict[str, Any]:
    return {f.name: getattr(plan, f.name) for f in fields(Plan)}


def _same_plan(a: Plan, b: Plan) -> bool:
    return all(isclose(getattr(a, name), getattr(b, name), rel_tol=SAME_PLAN) for name in FIGURES)


def _plain(value: Any) -> Any:
    match value:
        case Plan():
            names = ("status", "region", *(f.name for f in fields(value)))
            return {name: _plain(getattr(value, name)) for name in names if hasattr(value, name)}
        case Conflict():
            return asdict(value)
        case Mapping():
            return dict(value)
        case tuple():
            return [_plain(item) for item in value]
        case StrEnum():
            return value.value
    return value
