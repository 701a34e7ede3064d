"""Finds the cases of one model, by a depth-first search through its choices.

A walk goes through the model once, and takes one way at each choice that it meets. The other ways
that could hold are left as forks, from each of which a later walk starts. A choice within a branch
is met only by the walks that take that branch.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import islice, permutations
from numbers import Real
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.core.base.var import VarData
from pyomo.core.expr import ProductExpression
from pyomo.gdp import Disjunct, Disjunction

from formulation.cases.branches import Branch, branches, is_piecewise
from formulation.cases.case import Case, Relation, is_unlimited, relations_in
from formulation.cases.disjunctions import (
    EVERYWHERE,
    allows,
    check_indicators,
    disjunct_in_words,
    indicators_in,
    is_anonymous,
    selections,
)
from formulation.cases.linear import Inequality, Kind, Linear
from formulation.cases.switches import new_switch, only_at, switched
from formulation.cases.words import balanced, in_words
from formulation.components.algebraic import objective_of
from formulation.components.outline import outline_of
from formulation.components.places import at, place_of
from formulation.components.ties import source_of
from formulation.components.trees import (
    folded,
    is_decided,
    is_named,
    nodes_in,
    operands_of,
    public_name,
    rebuilt,
)
from formulation.decay import Expr
from formulation.errors import ModelError

MAX_BRANCHES = 1000  # either-or cases in one region. Each is compiled, and searched on its own.
_MAX_WITH_COPIES = 32  # in each of which every copy is compiled and searched too

_IMPOSSIBLE = Relation(1, "<=", 0, "the constraints in any case")


class Split(NamedTuple):
    cases: list[Case]
    assumptions: list[Relation]
    discrete_variables: list[Any]  # the decisions that are not continuous


def split(
    region: int,
    m: pyo.ConcreteModel,
    also: Sequence[Any],
    at_breakpoints: bool,
    trust_constraints: bool,
    by_copy: bool,
) -> Split:
    """Return the cases of a model. If none can hold, there is one that says so."""
    model = _Model(m, also, at_breakpoints, trust_constraints, by_copy)
    if not model.has_choices:
        return Split([Case.unsplit(m, region)], [], model.discrete_variables)
    forks: list[tuple[int, ...]] = [()]
    walks: list[_Walk] = []
    limit = _MAX_WITH_COPIES if outline_of(m).parts and not at_breakpoints else MAX_BRANCHES
    while forks:
        walk = _Walk(model, forks.pop())
        forks += walk.forks
        walks += [walk] * walk.can_hold
        if len(walks) + len(forks) > limit:
            raise _too_many(walk.owners, limit)
    cases = [each.case(region) for each in walks or [walk]]
    switches = [each for each in model.switches.values() if each is not None]
    return Split(
        cases, list(model.linear.assumptions.values()), model.discrete_variables + switches
    )


class _Model:
    """What all the walks through one model share."""

    def __init__(
        self,
        m: pyo.ConcreteModel,
        also: Sequence[Any],
        at_breakpoints: bool,
        trust_constraints: bool,
        by_copy: bool,
    ) -> None:
        self.m, self.at_breakpoints, self.trust_constraints = m, at_breakpoints, trust_constraints
        self.formulas = [objective_of(m, either_or=True), *also]
        self.linear = Linear()
        self._has_switches = by_copy and bool(outline_of(m).parts)
        self.switches: dict[int, Any] = {}  # by the id of each choice that has been met
        self.indicators = indicators_in(m)
        blocks = (m, *m.component_data_objects(Disjunct, **EVERYWHERE))
        self._relations = {id(block): list(relations_in(block)) for block in blocks}
        sides = (side for own in self._relations.values() for each in own for side in each.sides)
        nodes = list(nodes_in(*self.formulas, *sides))

        self.has_choices = bool(self.indicators) or any(map(self.is_choice, nodes))
        self.variables = [node for node in nodes if isinstance(node, VarData)]
        self._nodes = nodes
        self.discrete_variables = [
            v
            for v in self.variables
            if not (v.fixed or v.is_continuous() or id(v) in self.indicators)
            if source_of(v) is None
        ]
        check_indicators(self.discrete_variables)
        self._contains: dict[int, tuple[Any, bool]] = {}

    @cached_property
    def shares(self) -> list[Relation]:
        """What is known of each product of a share and a whole."""
        return [relation for node in self._nodes for relation in _at_most_the_whole(node)]

    def is_choice(self, node: Any) -> bool:
        return id(node) in self.indicators or is_piecewise(node, self.at_breakpoints)

    def switch_for(self, node: Any, ways: Sequence[Branch]) -> Any:
        """The switch that makes this choice, or None if it makes cases."""
        if self._has_switches and id(node) not in self.switches:
            self.switches[id(node)] = new_switch(ways, len(self.switches))
        return self.switches.get(id(node))

    def contains_choice(self, expression: Expr) -> bool:
        return folded(expression, lambda n, inner: any(inner) or self.is_choice(n), self._contains)

    def relations(self, block: pyo.Block) -> list[Relation]:
        """The constraints of the model, or of a disjunct that can be selected."""
        return self._relations[id(block)]

    def facts(self, block: pyo.Block) -> list[Relation]:
        """The constraints of a block, if they may be used to rule cases out."""
        return self.relations(block) if self.trust_constraints else []

    def bounds(self) -> Iterator[Relation]:
        for v in self.variables:
            if not v.fixed and v.lower is not None:
                yield Relation(v.lower, "<=", v)
            if not v.fixed and v.upper is not None:
                yield Relation(v, "<=", v.upper)


class _Walk:
    """One way through a model. It follows `route`, and then takes the first way that can hold."""

    def __init__(self, model: _Model, route: tuple[int, ...]) -> None:
        self._model, self._linear, self._route = model, model.linear, route
        self._taken: tuple[int, ...] = ()
        self.forks: list[tuple[int, ...]] = []
        self.can_hold = True
        self.owners: list[Any] = []  # the component in which each choice was met

        facts = [*model.bounds(), *model.shares, *model.facts(model.m)]
        self._known = self._linear.inequalities(facts)
        self._conditions: list[Relation] = []
        self._of_switches: list[Relation] = []
        self._selected: list[tuple[Any, Any]] = []  # each disjunct, after its disjunction
        self._resolved: dict[int, tuple[Any, Expr]] = {}
        self._names: dict[int, str] = {}  # of the named expressions that were resolved
        # The names as each condition was met. A later one may stand for the branch that it chose.
        self._names_at: dict[int, dict[int, str]] = {}
        self._is_over = False

        self._select_in(model.m)
        self.can_hold &= all(allows(d, self._has_selected(d)) for d in model.indicators.values())
        for self._owner in model.formulas:
            self.resolved(self._owner)
        self._own = self._smooth(model.relations(model.m))
        self._of_disjuncts = [self._smooth(model.relations(d)) for _, d in self._selected]
        self._is_over = True

    def resolved(self, expression: Expr) -> Expr:
        """The expression with each choice made. After the walk, a new choice is left as it is."""
        if not self._model.contains_choice(expression):
            return expression
        if id(expression) not in self._resolved:
            self._resolved[id(expression)] = expression, self._resolve(expression)
        return self._resolved[id(expression)][1]

    def case(self, region: int) -> Case:
        """The case that the walk has reached."""
        if not self.can_hold:
            return Case(region, self._model.m, (*self._own, _IMPOSSIBLE), (), self.resolved)
        constraints, words = [*self._own, *self._of_switches], []
        for (disjunction, disjunct), rows in zip(self._selected, self._of_disjuncts, strict=True):
            texts = [row.name if _is_logic(row) else in_words(row, self._names) for row in rows]
            words.append(disjunct_in_words(disjunct, texts))
            constraints += [
                row._replace(name=text if is_anonymous(disjunct) else row.name, owner=disjunction)
                for row, text in zip(rows, texts, strict=True)
            ]
        for needed in self._needed_conditions():
            condition = balanced(needed)
            words.append(in_words(condition, self._names_at[id(needed)]))
            constraints.append(condition._replace(name=words[-1], is_condition=True))
        return Case(region, self._model.m, tuple(constraints), tuple(words), self.resolved)

    def _choose(self, ways: Sequence[Sequence[Relation]]) -> int:
        """Take one of these ways, each given by what holds in it, and return its number."""
        rows = [self._linear.inequalities(way) for way in ways]
        if len(self._taken) < len(self._route):
            way = self._route[len(self._taken)]
        else:
            possible = [i for i, new in enumerate(rows) if self._linear.can_hold(new, self._known)]
            self.can_hold &= bool(possible)
            way, *others = possible if self.can_hold else [0]
            self.forks += [(*self._taken, other) for other in reversed(others)]
        self._taken += (way,)
        self._known += rows[way]
        self.owners.append(self._owner)
        return way

    def _select_in(self, block: pyo.Block) -> None:
        """Select from each of the block's disjunctions, and from those nested in what is taken."""
        for disjunction in block.component_data_objects(Disjunction, active=True):
            self._owner = disjunction
            options = list(islice(selections(disjunction), MAX_BRANCHES + 1))
            if len(options) > MAX_BRANCHES:
                raise _too_many([disjunction])
            ways = [list(self._holding(disjunction, option)) for option in options]
            self.can_hold &= bool(options)
            for disjunct in options[self._choose(ways)] if options else ():
                if not self._has_selected(disjunct):
                    self._selected.append((disjunction, disjunct))
                    self._select_in(disjunct)

    def _has_selected(self, disjunct: Any) -> bool:
        return any(disjunct is each for _, each in self._selected)

    def _holding(self, disjunction: Any, selected: Sequence[Any]) -> Iterator[Relation]:
        """What holds if these disjuncts are selected. A fixed indicator may contradict it."""
        for disjunct in disjunction.disjuncts:
            is_selected = any(disjunct is each for each in selected)
            yield Relation(disjunct.binary_indicator_var, "==", int(is_selected))
            yield from self._model.facts(disjunct) if is_selected else ()

    def _smooth(self, relations: Iterable[Relation]) -> list[Relation]:
        """The relations with each choice made. A logical one that this settles is checked here."""
        smooth = []
        for relation in relations:
            self._owner = relation.owner
            left, right = self.resolved(relation.left), self.resolved(relation.right)
            if _is_logic(relation) and not is_decided(left):
                if not pyo.value(left):
                    continue
                self.can_hold &= not self._model.trust_constraints
            smooth.append(relation._replace(left=left, right=right))
        return smooth

    def _resolve(self, node: Any) -> Expr:
        if id(node) in self._model.indicators:
            return int(self._has_selected(self._model.indicators[id(node)]))
        if is_named(node):
            inner = self.resolved(node.expr)
            if operands_of(inner) and (name := public_name(node)):
                self._names[id(inner)] = name
            return inner
        if self._model.is_choice(node) and not self._is_over:
            ways = branches(node, self.resolved)
            sides = [side for way in ways for each in way.conditions for side in each.sides]
            # A choice that the data and the integers settle is a parameter to IPOPT.
            if self._linear.kind(*sides) is Kind.CONTINUOUS:
                if (switch := self._model.switch_for(node, ways)) is not None:
                    return self._switched(switch, ways)
                taken = ways[self._choose([way.conditions for way in ways])]
                met = [each._replace(owner=self._owner) for each in taken.conditions]
                self._conditions += met
                self._names_at |= {id(each): dict(self._names) for each in met}
                return self.resolved(taken.value)
        return rebuilt(node, [self.resolved(operand) for operand in node.args])

    def _switched(self, switch: Any, ways: Sequence[Branch]) -> Expr:
        """Take every way, each on the condition that the switch is at its place."""
        for place, way in enumerate(ways):
            limited = (balanced(c) for c in way.conditions if not is_unlimited(*c.sides))
            conditions = [
                each._replace(
                    name=in_words(each, self._names), owner=self._owner, is_condition=True
                )
                for each in limited
            ]
            self._of_switches += [only_at(switch, place, each) for each in conditions]
            switch._words[place] = ", ".join(each.name for each in conditions)
        return switched(switch, [self.resolved(way.value) for way in ways])

    def _needed_conditions(self) -> list[Relation]:
        """The conditions that the others do not imply: of `q >= 4` and `q >= 8`, the second."""
        kept = [each for each in self._conditions if not is_unlimited(each.left, each.right)]
        for condition in reversed(kept.copy()):
            others = [each for each in kept if each is not condition]
            if self._follows(condition, self._linear.inequalities(others)):
                kept = others
        return kept

    def _follows(self, condition: Relation, known: Sequence[Inequality]) -> bool:
        left, sense, right = condition[:3]
        parts = [Relation(left, "<=", right), Relation(right, "<=", left)]
        return not any(
            self._linear.can_hold(self._linear.inequalities([part.opposite()]), known)
            for part in (parts if sense == "==" else [condition])
        )


def _is_logic(relation: Relation) -> bool:
    return relation.owner.ctype is pyo.LogicalConstraint


def _at_most_the_whole(node: Any) -> Iterator[Relation]:
    """Yield `share * x <= x` for a product of that kind, which to `Linear` is just an atom."""
    factors = node.args if isinstance(node, ProductExpression) else ()
    if all(isinstance(v, VarData) and not v.fixed for v in factors):
        for share, whole in permutations(factors, 2):
            if _is_number(share.upper, 1) and _is_number(whole.lower, 0):
                yield Relation(node, "<=", whole)


def _is_number(bound: Expr, number: float) -> bool:
    return isinstance(bound, Real) and bound == number


def _too_many(owners: Sequence[Any], limit: int = MAX_BRANCHES) -> ModelError:
    """`owners` has the component of each choice on one walk."""
    names = list(dict.fromkeys(owner.parent_component().name for owner in owners))
    place = next(filter(None, map(place_of, reversed(owners))), "")
    problem = (
        f"The either-or rules in {', '.join(names)} give more than {limit:,} cases, which is"
        " the limit. Independent rules multiply, so use fewer. A cost on maximum(a, b) or abs(a)"
        " needs no cases: pay it on a new variable u, with the constraints u >= a and u >= b."
    )
    return ModelError(at(place, problem))
