"""What a solve returns, whichever solver made it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from enum import StrEnum
from html import escape
from typing import TYPE_CHECKING, Any

from immutabledict import immutabledict

from formulation.inputs import Parameters
from formulation.inputs.notebook import table_html

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1  # of `Result.to_dict()`, and so of `--json` and of saved runs
FIGURES = ("t1", "T", "q_m", "emissions", "profit")
OBJECTIVE = "objective"  # the figure of a sweep whose objective is not the greatest profit
OVERFLOW = "the model overflows, or is undefined. Check that all values use one unit of time"
SEARCHED = "This plan comes from a search, not a proof."
SEVERAL_OPTIMA = "The model has several local optima. These are the best that were found:"
BEST_CASES = "The best cases:"
NOT_OPTIMAL = "NOT OPTIMAL: the best verified plan so far"
NOT_FEASIBLE = "NOT FEASIBLE: the given plan"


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


@dataclass(frozen=True)
class Objective:
    """What a plan is chosen by. It is the profit, unless the model's objective was replaced."""

    name: str
    sense: str  # "maximize" or "minimize"
    value: float

    @property
    def is_profit(self) -> bool:
        return (self.name, self.sense) == ("profit", "maximize")


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The decisions and what follows from them. All is None or empty where there is no plan."""

    t1: float | None = None
    T: float | None = None
    q_m: float | None = None
    emissions: float | None = None
    profit: float | None = None
    objective: Objective | None = None
    decisions: immutabledict[str, float] = field(default_factory=immutabledict)  # beyond t1 and T
    # Money and carbon per unit time, by term. Costs are negative.
    profit_terms: immutabledict[str, float] = field(default_factory=immutabledict)
    emission_terms: immutabledict[str, float] = field(default_factory=immutabledict)
    # Profit per unit rise of each constraint's right-hand side. None where it has a kink.
    shadow_prices: immutabledict[str, float | None] = field(default_factory=immutabledict)
    # The integers and either-or conditions that hold, as in "n = 4, q_m >= 2500".
    case: str = ""
    # The lot size, the peak stock and each expression that an extension has named.
    quantities: immutabledict[str, float | None] = field(default_factory=immutabledict)

    @property
    def values(self) -> dict[str, float]:
        """The figures that the plan has, and its further decisions, by name."""
        figures = {name: getattr(self, name) for name in FIGURES}
        return {name: x for name, x in figures.items() if x is not None} | dict(self.decisions)


@dataclass(frozen=True, kw_only=True)
class LocalOptimum(Plan):
    """A verified plan that no plan close to it in its region beats. A distant one may."""

    region: int | None


@dataclass(frozen=True, kw_only=True)
class CaseResult(Plan):
    """The best plan of one case, in whichever region it lies."""

    region: int | None
    # A strict condition whose border the plan is next to. Its profit is only approached.
    approached: str = ""


@dataclass(frozen=True)
class Conflict:
    """A constraint that cannot be met together with the others, and how near it can come."""

    constraint: str
    sense: str | None = None  # "<=" or ">=": the side that cannot be met
    limit: float | None = None
    reachable: float | None = None
    shortfall: float | None = None


@dataclass(frozen=True, kw_only=True)
class Optimality:
    """The objective's derivatives at a plan, in the model's own units. What they show is local.

    They are by the `variables` that remain free once the equalities and the `binding` constraints
    have settled the others.
    """

    variables: tuple[str, ...]
    gradient: tuple[float, ...]
    hessian: tuple[tuple[float, ...], ...]
    minors: tuple[float, ...]  # the Hessian's leading principal minors
    eigenvalues: tuple[float, ...]  # the lowest first
    binding: tuple[str, ...]
    message: str  # what they show, in one sentence


@dataclass(frozen=True, kw_only=True)
class RegionResult(Plan):
    """The best plan within one region, or why it has none."""

    region: int
    status: RegionStatus
    bounds: immutabledict[str, str]  # each bound's name, and its inequality as text
    binding: tuple[str, ...] = ()  # names of the inequalities that hold with equality
    profit_limit: float | None = None  # what profit tends to, if there is no finite optimum
    iterations: int = 0
    message: str = ""

    def row(self) -> dict[str, Any]:
        """This region's line of the region table."""
        own = self.objective
        return {
            "region": self.region,
            "status": self.status.value,
            "bounds": ", ".join(self.bounds.values()),
            **{name: getattr(self, name) for name in FIGURES},
            "binding": ", ".join(self.bounds.get(name, name) for name in self.binding),
            "message": self.message,
            **({"case": self.case} if self.case else {}),
            **({"objective": own.value} if own and not own.is_profit else {}),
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
    # How far a finer rule could move the objective, relative. None if all is in closed form.
    numerical_error: float | None = None
    # How far an adaptive integration of the stocks puts the objective from this, relative.
    audit_error: float | None = None
    optimality: Optimality | None = field(default=None, repr=False)
    local_optima: tuple[LocalOptimum, ...] = field(default=(), repr=False)  # if there are several
    cases: tuple[CaseResult, ...] = field(default=(), repr=False)  # the best few, the winner first
    # For each member of a block of `Copies`: its name as "copy", and its own values.
    copies: tuple[immutabledict[str, Any], ...] = field(default=(), repr=False)
    # The best plan of a run that failed, or a given plan that breaks the `conflicts`.
    incumbent: LocalOptimum | None = field(default=None, repr=False)
    solver: str
    model: str | None = None  # a user's own. It has no regions, and may lack any of the figures.
    extensions: tuple[str, ...] = ()
    # The Pyomo `doc` of each further decision and each quantity that an extension adds.
    descriptions: immutabledict[str, str] = field(default_factory=immutabledict, repr=False)
    regions: tuple[RegionResult, ...] = field(repr=False)
    parameters: Parameters = field(repr=False)

    @property
    def is_cost_only(self) -> bool:
        """Whether the plant has no prices, so that its profit is only minus its cost."""
        return "prices" in self.parameters.left_out and not self.profit_terms.get("sales")

    @property
    def own_objective(self) -> Objective | None:
        """The objective of some plan in this result, if that is not the greatest profit."""
        objectives = (
            plan.objective
            for plan in (self, *self.regions, self.incumbent)
            if plan and plan.objective
        )
        return next((each for each in objectives if not each.is_profit), None)

    @property
    def incumbent_title(self) -> str:
        """The words with which a report warns of the `incumbent`."""
        return NOT_FEASIBLE if self.status is Status.INFEASIBLE else NOT_OPTIMAL

    def is_of_a_copy(self, name: str) -> bool:
        """Return whether this is the name of a part of one of the `copies`."""
        return name.startswith(tuple(f"{row['copy']}." for row in self.copies))

    def without_copies(self, plan: Plan) -> Plan:
        """Return a plan without the decisions and the quantities that the `copies` have."""
        kept: dict[str, Any] = {
            key: immutabledict({k: x for k, x in own.items() if not self.is_of_a_copy(k)})
            for key, own in (("decisions", plan.decisions), ("quantities", plan.quantities))
        }
        return replace(plan, **kept)

    def region_table(self) -> "pd.DataFrame":
        """One row for each region, indexed by its number."""
        import pandas as pd  # slow to import, and the command does without it

        rows = [region.row() for region in self.regions]
        table = pd.DataFrame(rows, columns=None if rows else ["region", *FIGURES]).set_index(
            "region"
        )
        return table.astype(dict.fromkeys(FIGURES, float))

    def to_dict(self) -> dict[str, Any]:
        """The result as plain lists, dicts, strings and numbers, ready for JSON."""
        left_out = list(self.parameters.left_out)
        return {"format_version": FORMAT_VERSION, **_plain(self), "left_out": left_out}

    def _repr_html_(self) -> str:
        has_plan = self.status is Status.OPTIMAL
        title = f"Optimal plan{in_region(self.region)}" if has_plan else self.message
        parts = [f"<p><b>{escape(title)}</b></p>"]
        if has_plan:
            parts += [_plans_html([self.without_copies(self)])]
            parts += [table_html(self.copies)] if self.copies else []
            parts += [f"<p>{SEARCHED}</p>" * (self.solver == "ipopt")]
        if self.optimality:
            parts.append(f"<p>{escape(self.optimality.message)}</p>")
        if self.incumbent:
            parts += [f"<p><b>{self.incumbent_title}</b></p>", _plans_html([self.incumbent])]
        if len(self.cases) > 1:
            parts += [f"<p>{BEST_CASES}</p>", _plans_html(self.cases)]
        if self.local_optima:
            parts += [f"<p>{SEVERAL_OPTIMA}</p>", _plans_html(self.local_optima)]
        if self.conflicts:
            parts.append(table_html(map(vars, self.conflicts)))
        if self.regions:
            parts.append(table_html(region.row() for region in self.regions))
        return "\n".join(parts + [f"<p>Warning: {escape(text)}</p>" for text in self.warnings])


def in_region(region: int | None) -> str:
    """The words " in region 3", or nothing for a model that has no regions."""
    return f" in region {region}" if region else ""


def overflow(culprits: Sequence[str]) -> str:
    """The reason for a failure, with the terms or constraints that cannot be computed."""
    if not culprits:
        return OVERFLOW
    return (
        f"the model overflows, or is undefined, in {', '.join(dict.fromkeys(culprits))}. Look for a"
        " root or logarithm of a negative number or a division by zero, and check that all values"
        " use one unit of time"
    )


def failed_audit(fault: str) -> str:
    """The message for a plan that an independent integration of the stocks does not confirm."""
    return (
        f"The best plan found fails its audit, so it is not called optimal: by an adaptive"
        f" integration of the stocks, {fault}. Look for a rate with a pole or a narrow spike, and"
        " state its ends with pyo.Expr_if."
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


def as_local_optimum(plan: Result | RegionResult) -> LocalOptimum:
    """The same plan, with no claim to be the best."""
    return LocalOptimum(region=plan.region or None, **plan_fields(plan))


def plan_fields(plan: Plan) -> dict[str, Any]:
    """What any kind of plan has, by name."""
    return {f.name: getattr(plan, f.name) for f in fields(Plan)}


def _plans_html(plans: Sequence[Plan]) -> str:
    has_cases = any(p.case for p in plans)
    return table_html(
        _own_objective(p) | ({"case": p.case} if has_cases else {}) | p.values for p in plans
    )


def _own_objective(plan: Plan) -> dict[str, float]:
    own = plan.objective
    return {own.name: own.value} if own and not own.is_profit else {}


def _plain(value: Any) -> Any:
    match value:
        case Plan():
            names = ("status", "region", *(f.name for f in fields(value)))
            return {name: _plain(getattr(value, name)) for name in names if hasattr(value, name)}
        case Conflict() | Objective() | Optimality():
            return {name: _plain(item) for name, item in vars(value).items()}
        case Mapping():
            return dict(value)
        case tuple():
            return [_plain(item) for item in value]
        case StrEnum():
            return value.value
    return value
