"""The Pyomo models of all regions, translated once for every parameter value that they hold for."""

from collections.abc import Callable, Collection, Mapping
from copy import copy
from functools import cached_property, partial
from itertools import compress
from typing import Any

import casadi as ca
import numpy as np
import pyomo.environ as pyo
from pyomo.common.modeling import unique_component_name

from formulation.building.quantities import quantities_of
from formulation.calculus.collocation import Collocation
from formulation.calculus.rules import DRAFT_RULE, RULES, QuadratureRule
from formulation.cases import Relation, cases_of
from formulation.cases.tying import first_reach, tie_to_integer
from formulation.components.algebraic import objective_of
from formulation.components.outline import maximises_goal, outline_of
from formulation.components.strict import ParameterVar, label, parameters_of, peek
from formulation.errors import ModelError
from formulation.inputs import Parameters
from formulation.nlp.compiled import Array, Compiled, Mask, column
from formulation.nlp.expressions import Translator
from formulation.nlp.translation import UNUSED, translate
from formulation.results import OBJECTIVE
from formulation.solvers.batch import BINDING_SEPARATOR
from formulation.solvers.ipopt.case_search import CaseSearch


class Translated:
    """`programs` has one NLP for each of the `cases`, which are at least one for each region.

    Their x is the continuous decisions, first those that are figures. Their p is the parameters,
    in the order of `parameters`, and then the integers. The parameters in `zeros` are dropped
    with the terms that they multiply, which could otherwise overflow and make 0 * inf.
    `trust_constraints`, `at_breakpoints` and `by_copy` are for `cases_of`, and `by_parameters` for
    the `Translator`. `rule` is for the integrals that have no closed form. The values of the
    `open_ends` are listed up to `reach`, or further if that gives only a few.
    """

    def __init__(
        self,
        models: Mapping[int, pyo.ConcreteModel],
        parameters: Parameters,
        zeros: Collection[str],
        trust_constraints: bool = True,
        rule: QuadratureRule = RULES[0],
        by_parameters: bool = False,
        reach: float = 0,
        at_breakpoints: bool = False,
        by_copy: bool = True,
    ) -> None:
        self.models, self.parameters, self.zeros = models, parameters, frozenset(zeros)
        self.outline = outline_of(next(iter(models.values())))
        self._symbols = {name: ca.SX.sym(name) for name in parameters}
        self._own = {id(part): part for m in models.values() for part in parameters_of(m)}
        for m in models.values():
            _free_times(m)
        reported = {id(m): _reported(m) for m in models.values()}
        self.reach = max(reach, *map(first_reach, models.values()))
        self.cases, self.discrete, self._assumptions = cases_of(
            models,
            lambda m: reported[id(m)].values(),
            at_breakpoints=at_breakpoints,
            trust_constraints=trust_constraints,
            reach=self.reach,
            by_copy=by_copy,
        )

        self._walker = walker = Translator(
            partial(self._fixed, self.zeros), self.discrete.variables
        )
        walker.collocation = Collocation(rule)
        self._rule, walker.by_parameters = rule, by_parameters
        self._again = partial(
            Translated,
            *(models, parameters, self.zeros, trust_constraints),
            at_breakpoints=at_breakpoints,
            by_copy=by_copy,
        )
        self._outputs = [
            {
                key: walker.translate(case.resolved(e), e)
                for key, e in reported[id(case.model)].items()
            }
            for case in self.cases
        ]
        p = column([*self._symbols.values(), *(symbol for _, symbol in walker.discrete.values())])
        self.programs = translate(self.cases, walker, p)
        self.variables = {name: variable for name, (variable, _) in walker.variables.items()}
        self.is_numerical = walker.collocation.is_used
        self.may_be_too_coarse = walker.collocation.has_systems and rule == RULES[0]
        # What is only reported is not checked, so it gets a finer rule from the start.
        walker.collocation = Collocation(_after(rule))
        self._compiled: dict[int, Compiled] = {}
        self._quantities: dict[int, tuple[list[str], Compiled]] = {}
        self._binding: dict[int, Compiled] = {}

    @cached_property
    def finer(self) -> "Translated":
        """The same cases, with the next finer rule for the integrals."""
        return self._with(_after(self._rule))

    @cached_property
    def draft(self) -> "Translated":
        """The same cases, with a rule that takes a third of the work, if that is likely to do."""
        if not self.is_numerical or self.may_be_too_coarse:
            return self
        draft = self._with(DRAFT_RULE)
        draft.finer = self
        return draft

    @property
    def is_draft(self) -> bool:
        return self._rule == DRAFT_RULE

    @property
    def checker(self) -> "Translated":
        """The same cases, with the rule that checks this one."""
        return self.finer.finer if self.is_draft else self.finer

    def listed_to(self, reach: float) -> "Translated":
        """The same cases, with more values of the `open_ends`."""
        return self._with(self._rule, reach)

    def listing(self, rows: list[tuple[float, ...]]) -> "Translated":
        """The same programs, with these combinations of the copies' options."""
        other = copy(self)
        other.discrete, other.search = self.discrete._replace(values=rows), copy(self.search)
        other.search.discrete = np.array(rows, dtype=float)
        for name in ("finer", "draft"):
            vars(other).pop(name, None)
        return other

    @property
    def open_ends(self) -> list[str]:
        """The integers that stand for a time and have no upper bound: see open_ends.py."""
        return [name for name in self.discrete.ties if not self.discrete.variables[name].has_ub()]

    @property
    def is_finest(self) -> bool:
        """Whether there is no finer rule, so that nothing could check this one's answers."""
        return self._rule == RULES[-1]

    @cached_property
    def search(self) -> CaseSearch:
        return CaseSearch(self.programs, np.array(self.discrete.values, dtype=float))

    @cached_property
    def regions(self) -> dict[int, list[int]]:
        """The cases of each region."""
        return {r: [i for i, c in enumerate(self.cases) if c.region == r] for r in self.models}

    @property
    def has_cases(self) -> bool:
        """Whether the model has an either-or rule or an integer."""
        return bool(self.discrete.variables) or any(case.words for case in self.cases)

    def in_words(self, case: int, combination: int) -> str:
        """A case with its integers, as in "n = 4, q_m >= 2500"."""
        return ", ".join([*self.discrete.words(combination), *self.cases[case].words])

    @cached_property
    def read_as_numbers(self) -> tuple[str, ...]:
        """The parameters whose numbers went into the models, which hold for no other value."""
        return tuple(sorted({part.symbol for part in self._own.values() if part.touched}))

    def holds_for(self, p: Array) -> Mask:
        """Which rows of parameters the models and their cases are right for."""
        has_same_cases = self._assumed(p).all(axis=1)
        is_same = p == list(self.parameters.values())
        read_as_numbers = np.isin(list(self.parameters), self.read_as_numbers)
        return is_same[:, read_as_numbers].all(axis=1) & (has_same_cases | is_same.all(axis=1))

    @cached_property
    def decisions(self) -> dict[str, Any]:
        """The variable of each decision that is no figure: parameters first, then by name."""
        others = {*self.outline.figures, *self.discrete.hidden, UNUSED}
        further = [
            d for d in (self.variables | self.discrete.variables).items() if d[0] not in others
        ]
        return dict(sorted(further, key=lambda pair: _rank(pair[1])))

    def decided(self, x: Array, p: Array) -> dict[str, Array]:
        """The values of `decisions` at these points."""
        values = np.concatenate([x, p[..., len(self.parameters) :]], axis=-1)
        names = [*self.variables, *self.discrete.variables]
        return {name: values[..., names.index(name)] for name in self.decisions}

    @property
    def maximises_goal(self) -> bool:
        return all(maximises_goal(case.goal) for case in self.cases)

    @property
    def figures(self) -> tuple[str, ...]:
        """The names of the outline's figures, and of the objective if that is none of them."""
        return (*self.outline.figures, *[OBJECTIVE] * (not self.maximises_goal))

    def outputs(self, case: int, x: Array, p: Array) -> dict[tuple[str, str], Array]:
        """The values of `_reported`."""
        program, named = self.programs[case], self._outputs[case]
        if case not in self._compiled:
            self._compiled[case] = Compiled([program.x, program.p], *named.values())
        return dict(zip(named, self._compiled[case](x, p).T, strict=True))

    def quantities(self, case: int, x: Array, p: Array) -> dict[str, Array]:
        """The values of `quantities_of` the model, but for those that the plan does not settle."""
        if case not in self._quantities:
            self._quantities[case] = self._compiled_quantities(case)
        names, values = self._quantities[case]
        return dict(zip(names, values(x, p).T, strict=True))

    def binding(self, case: int, x: Array, p: Array) -> dict[int, str]:
        """The inequalities that bind, by the row of `x`. A region's bounds do not count."""
        program = self.programs[case]
        rows = [r for r in program.rows if r.sense != "==" and not self.outline.is_bound(r.name)]
        rows = [row for row in rows if not row.name.startswith(UNUSED)]
        if case not in self._binding:
            self._binding[case] = Compiled([program.x, program.p], *(row.binds for row in rows))
        binds, names = self._binding[case](x, p) != 0, [row.name for row in rows]
        return {
            i: BINDING_SEPARATOR.join(dict.fromkeys(compress(names, binds[i])))
            for i in np.flatnonzero(binds.any(axis=1)).tolist()
        }

    def _compiled_quantities(self, case: int) -> tuple[list[str], Compiled]:
        program, named = self.programs[case], {}
        known = {s.element_hash() for s in ca.symvar(ca.vertcat(program.x, program.p))}
        self._walker.needs_derivatives = False
        for name, expression in quantities_of(self.cases[case].model).items():
            try:
                value = self._walker.translate(self.cases[case].resolved(expression), expression)
            except ModelError:  # the solve never needed it, so it must not spoil the result
                continue
            if (
                name not in self.outline.figures
                and {s.element_hash() for s in ca.symvar(value)} <= known
            ):
                named[name] = value
        return list(named), Compiled([program.x, program.p], *named.values())

    def constant(self, expression: Any) -> ca.SX:
        """An expression that has no continuous decision, in the symbols of p."""
        return self._walker.translate(expression, self.cases[0].goal)

    def value_of(self, x: Array, p: Array) -> Callable[[Any], float]:
        """A function that gives the number that a variable or a parameter has at one point."""
        decided = dict(
            zip(
                [*self.variables, *self.discrete.variables],
                [*x, *p[len(self.parameters) :]],
                strict=True,
            )
        )
        given = dict(zip(self.parameters, p, strict=False))

        def value(leaf: Any) -> float:
            if not leaf.is_fixed():
                return decided.get(label(leaf), np.nan)
            return given[leaf.symbol] if self._is_given(leaf) else peek(leaf)

        return value

    def _is_given(self, leaf: Any) -> bool:
        """A parameter of another model, such as a copy of this one, keeps its own value."""
        return id(leaf) in self._own and not leaf.touched

    def _with(self, rule: QuadratureRule, reach: float = 0) -> "Translated":
        other = self._again(rule, reach=max(reach, self.reach))
        return other.listing(self.discrete.values) if self.discrete.options else other

    def _fixed(self, zeros: Collection[str], leaf: Any) -> Any:
        if not self._is_given(leaf):
            return peek(leaf)
        return 0 if leaf.symbol in zeros else self._symbols[leaf.symbol]

    @cached_property
    def _assumed(self) -> Compiled:
        """Whether the parameters meet each relation on which the dropping of a case rests."""
        walker = Translator(partial(self._fixed, ()))

        def holds(relation: Relation) -> ca.SX:
            left, right = (walker.translate(side, relation.owner) for side in relation.sides)
            return left < right if relation.sense == "<" else left <= right

        return Compiled([column(self._symbols.values())], *map(holds, self._assumptions))


def rows_for(base: Parameters, varied: Mapping[str, Array]) -> Array:
    """A row for each scenario, with the value of every parameter."""
    columns = (varied.get(symbol, value) for symbol, value in base.items())
    return np.column_stack(np.broadcast_arrays(*columns)).astype(float)


def zeros_in(parameters: Parameters, p: Array) -> frozenset[str]:
    """The parameters that are zero in every row of `p`."""
    return frozenset(np.array(list(parameters))[~p.any(axis=0)].tolist())


def _rank(variable: Any) -> tuple[bool, str, int]:
    discrete = variable.parent_component()
    place = list(discrete).index(variable.index())
    return not isinstance(variable, ParameterVar), discrete.name, place


def _after(rule: QuadratureRule) -> QuadratureRule:
    return next((finer for finer in RULES if finer.panels > rule.panels), rule)


def _reported(m: pyo.ConcreteModel) -> dict[tuple[str, str], Any]:
    """The figures and the terms, by block and name. A figure has no block, and a weight no name."""
    outline = outline_of(m)
    named = {("", name): m.component(name) for name in outline.figures}
    for breakdown in outline.breakdowns.values():
        for block, weight in breakdown.weights(m).items():
            named |= {(block, name): e for name, e in m.component(block).terms().items()}
            named[block, ""] = weight
    return named | {("", OBJECTIVE): objective_of(m, either_or=True)}


def _free_times(m: pyo.ConcreteModel) -> None:
    """The search moves along the times, so an equality holds one that is fixed or discrete."""
    for time in map(m.component, outline_of(m).times):
        tie_to_integer(time)
        if time.fixed:
            time.unfix()
            time.domain = time.domain if time.is_continuous() else pyo.PositiveReals
            name = unique_component_name(m, f"{time.name}_fixed")
            m.add_component(name, pyo.Constraint(expr=time == time.value))
