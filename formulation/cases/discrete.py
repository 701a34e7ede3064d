"""Lists the values that a model's integer and binary decisions can take together."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import starmap
from math import inf, prod
from typing import Any, NamedTuple

from formulation.cases.case import Case
from formulation.cases.linear import ONE, Kind, Linear
from formulation.cases.switches import copies_of, is_switch
from formulation.cases.tying import Tie
from formulation.components.domains import values_of
from formulation.components.places import at, place_of
from formulation.components.strict import label
from formulation.components.trees import variables_in
from formulation.errors import ModelError

MAX_COMBINATIONS = 20_000  # of the integers' values and a region's either-or cases

_FEW_COMBINATIONS = 32  # of the integers in copies, which are then all searched
_ROUNDING = 1e-9  # by which a sum may miss its limit
_MAX_STEPS = 50 * MAX_COMBINATIONS  # of the listing, most of which may lead to no combination
_MAX_NAMED = 5  # variables in a message


class Options(NamedTuple):
    """The combinations of one copy's own integers, which have these columns in a row of values."""

    columns: list[int]
    values: list[tuple[float, ...]]


class DiscreteVariables(NamedTuple):
    """The decisions that are not continuous, and a row for each combination of their values.

    A model with none has one row, which is empty. Where copies would give many combinations, each
    has its `options` instead. The rows then have one option of each, until a search lists more.
    """

    variables: dict[str, Any]
    values: list[tuple[float, ...]]
    upper: dict[str, float]  # the bounds that cut a range short, which a binary's do not
    options: dict[str, Options]  # by the name of the copy

    def row(self, row: int) -> dict[str, float]:
        """One row, by the name of each variable."""
        return dict(zip(self.variables, self.values[row], strict=True))

    def named(self, row: int) -> dict[str, float]:
        """The decisions in one row."""
        return {name: value for name, value in self.row(row).items() if name not in self.hidden}

    def words(self, row: int) -> list[str]:
        """One row as text, as in "n = 4"."""
        return list(dict.fromkeys(filter(None, starmap(self._word, self.row(row).items()))))

    def values_of(self, name: str) -> list[float]:
        """The values that one variable has in any row or option, in order."""
        j = list(self.variables).index(name)
        for columns, values in self.options.values():
            if j in columns:
                return sorted({option[columns.index(j)] for option in values})
        return sorted({row[j] for row in self.values})

    def listing(self, case: str) -> list[tuple[float, ...]]:
        """The rows, in which each copy has the option that these words name."""
        names, rows = list(self.variables), self.values
        for columns, values in self.options.values():
            for option in values:
                own = list(zip(columns, option, strict=True))
                if all(f", {self._word(names[j], x)}, " in f", {case}, " for j, x in own):
                    rows = [tuple(dict(own).get(j, x) for j, x in enumerate(row)) for row in rows]
        return list(dict.fromkeys(rows))

    def _word(self, name: str, value: Any) -> str:
        if is_switch(v := self.variables[name]):
            return v._words[value]
        return f"{v._tie.variable if hasattr(v, '_tie') else name} = {value}"

    @property
    def hidden(self) -> set[str]:
        """The variables that are no decisions of the user's model: ties and switches."""
        return {name for name, v in self.variables.items() if hasattr(v, "_tie") or is_switch(v)}

    @property
    def ties(self) -> dict[str, Tie]:
        """The variables that tying.py has added, by name."""
        return {name: v._tie for name, v in self.variables.items() if hasattr(v, "_tie")}

    @property
    def integers(self) -> set[str]:
        """The variables whose values are all integers, which those of a user's set need not be."""
        columns = zip(self.variables, zip(*self.values, strict=True), strict=True)
        return {name for name, values in columns if all(type(each) is int for each in values)}


class _Limit(NamedTuple):
    """The weighted sum of the integers is at most `most`."""

    weights: tuple[Fraction, ...]
    most: Fraction


def discrete_values(
    leaves: Sequence[Any],
    cases: Sequence[Case],
    prune: bool,
    branches: int,
    reach: float | None,
    by_copy: bool,
) -> DiscreteVariables:
    """The values of these variables, of which each region has its own copy.

    With `prune`, those are left out that break a linear constraint on integers alone. Raises
    `ModelError` if a variable has no bound, or if the combinations are too many for a region that
    has this many either-or `branches`. `reach` and `by_copy` are those of `cases_of`.
    """
    copies: dict[str, list[Any]] = {}
    by_name = sorted(leaves, key=lambda v: (is_switch(v), v.parent_component().name))
    for v in sorted(by_name, key=lambda v: len(copies_of([v]).pop())):  # a copy 10 follows 9
        copies.setdefault(label(v), []).append(v)
    variables = {name: own[0] for name, own in copies.items()}
    ranges = {name: _in_any_region(own, reach) for name, own in copies.items()}
    limits = _shared_limits(list(ranges), cases) if prune and ranges else set()
    is_many = by_copy and prod(map(len, ranges.values())) > _FEW_COMBINATIONS
    options = _options(variables, ranges, cases) if is_many else {}
    own_columns = {j for each in options.values() for j in each.columns}
    values = _listed(
        [own[:1] if j in own_columns else own for j, own in enumerate(ranges.values())],
        [limit for limit in limits if not any(limit.weights[j] for j in own_columns)],
    )
    if values is None or len(values) * branches > MAX_COMBINATIONS:
        raise _too_many(variables, ranges, branches)
    upper: dict[str, float] = {
        name: own[-1]
        for name, own in ranges.items()
        if isinstance(own, range) and len(own) > 1 and own != range(2)
        if not is_switch(variables[name])
    }
    # With no combination, any one lets the search find that a constraint cannot be met.
    values = values or [tuple(own[0] for own in ranges.values())]
    return DiscreteVariables(variables, values, upper, options)


def _options(
    variables: dict[str, Any], ranges: dict[str, Sequence[float]], cases: Sequence[Case]
) -> dict[str, Options]:
    """The options of each copy, but for integers that a constraint on integers alone links.

    Such a constraint has no multiplier, by which the search could price it.
    """
    linked: set[str] = set()
    for relation in (each for case in cases for each in case.constraints):
        free = [v for side in relation.sides for v in variables_in(side) if not v.fixed]
        if not any(v.is_continuous() for v in free) and len(copies_of(free)) > 1:
            linked.update(map(label, free))
    columns, names = defaultdict(list), list(variables)
    for j, (name, v) in enumerate(variables.items()):
        if name not in linked and (copy := copies_of([v]).pop()):
            columns[copy].append(j)
    options = {}
    for copy, own in columns.items():
        own_ranges = {names[j]: ranges[names[j]] for j in own}
        if (values := _listed(list(own_ranges.values()), [])) is None:
            raise _too_many(variables, own_ranges, 1)
        options[copy] = Options(own, values)
    return options


def _in_any_region(copies: Sequence[Any], reach: float | None) -> Sequence[float]:
    """The values of a variable's copies together. Its bounds then tell each region's own."""
    first, *others = each_copy = [
        values_of(v, reach if hasattr(v, "_tie") else None) for v in copies
    ]
    if all(own == first for own in others):
        return first
    values = sorted(set(first).union(*others))
    if any(values.index(own[-1]) - values.index(own[0]) >= len(own) for own in each_copy):
        problem = f"m.{copies[0].name} has another domain in each region. Let only its bounds vary."
        raise ModelError(at(place_of(copies[0]), problem))
    return values


def _shared_limits(names: list[str], cases: Sequence[Case]) -> set[_Limit]:
    """The linear constraints on integers alone that every case has."""
    linear, each_case = Linear(), []
    for case in cases:
        limits = set()
        for form, *_ in linear.inequalities(case.constraints):
            atoms = [(linear.atoms[a], weight) for a, weight in form.items() if a != ONE]
            if (
                all(a.kind is Kind.DISCRETE and a.node.is_variable_type() for a, _ in atoms)
                and atoms
            ):
                weights = {label(atom.node): weight for atom, weight in atoms}
                row = tuple(weights.get(name, Fraction(0)) for name in names)
                limits.add(_Limit(row, -form.get(ONE, Fraction(0))))
        each_case.append(limits)
    return set.intersection(*each_case)


def _listed(ranges: list[Sequence[float]], limits: list[_Limit]) -> list[tuple[float, ...]] | None:
    """The combinations within the limits, or None if they are too many."""
    weights = [[float(limit.weights[j]) for limit in limits] for j in range(len(ranges))]
    # The least that each variable can add to each sum.
    least = [
        [min(w * own[0], w * own[-1]) for w in row]
        for own, row in zip(ranges, weights, strict=True)
    ]

    def steps(taken: tuple[float, ...], room: list[float]) -> Iterator[tuple[float, ...]]:
        """Yield every partial combination that is tried, and follow those that leave room."""
        j = len(taken)
        for value in ranges[j] if j < len(ranges) else ():
            used = zip(room, weights[j], least[j], strict=True)
            left = [free - (weight * value - low) for free, weight, low in used]
            fits = min(left, default=inf) >= 0
            yield (*taken, value) if fits else ()
            yield from steps((*taken, value), left) if fits else ()

    room = [
        float(limit.most) + _ROUNDING * (1 + abs(limit.most)) - sum(row[i] for row in least)
        for i, limit in enumerate(limits)
    ]
    found: list[tuple[float, ...]] = []
    for step, combination in enumerate(steps((), room)):
        found += [combination] * (len(combination) == len(ranges))
        if len(found) > MAX_COMBINATIONS or step > _MAX_STEPS:
            return None
    return found


def _too_many(
    variables: dict[str, Any], ranges: dict[str, Sequence[float]], branches: int
) -> ModelError:
    widest = sorted(ranges, key=lambda name: ranges[name][0] - ranges[name][-1])
    listed = [f"{name} from {ranges[name][0]} to {ranges[name][-1]}" for name in widest]
    more = [f"{len(listed) - _MAX_NAMED} more"] * (len(listed) > _MAX_NAMED)
    also = f" and {branches} either-or cases" if branches > 1 else ""
    problem = (
        f"The integers ({', '.join(listed[:_MAX_NAMED] + more)}){also} give more than"
        f" {MAX_COMBINATIONS:,} cases, which is the limit. Narrow their bounds, or make one"
        " continuous if its values are so large that rounding it costs little."
    )
    return ModelError(at(place_of(variables[widest[0]]), problem))
