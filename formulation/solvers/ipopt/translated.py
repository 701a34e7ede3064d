"""The Pyomo models of all regions, translated once for every parameter value that they hold for."""

from collections.abc import Collection, Mapping
from functools import cached_property, partial
from typing import Any

import casadi as ca
import numpy as np
import pyomo.environ as pyo
from pyomo.common.modeling import unique_component_name

from formulation.building.quantities import quantities_of
from formulation.calculus.collocation import Collocation
from formulation.calculus.rules import DRAFT_RULE, RULES, Rule
from formulation.cases import Relation, cases_of
from formulation.cases.tying import first_reach, tie_to_whole_number
from formulation.components.strict import ParameterVar, parameters_of, peek
from formulation.errors import ModelError
from formulation.inputs import Parameters
from formulation.nlp.compiled import Array, Compiled, Mask, column
from formulation.nlp.expressions import Translator
from formulation.nlp.translation import translate
from formulation.results import FIGURES
from formulation.solvers.ipopt.case_search import CaseSearch

BLOCKS = ("income", "cost", "spending", "emitted")


class Translated:
    """`programs` has one NLP for each of the `cases`, which are at least one for each region.

    Their x is t1, T and then any further continuous decisions. Their p is the parameters, in the
    order of `parameters`, and then the whole numbers. The parameters in `zeros` are dropped with
    the terms that they multiply, which could otherwise overflow and make 0 * inf.
    `trust_constraints` is for `cases_of`, and `by_parameters` for the `Translator`. `rule` is for
    the integrals that have no closed form. The values of the `open_ends` are listed up to `reach`,
    or further if that gives only a few.
    """

    def __init__(
        self,
        models: Mapping[int, pyo.ConcreteModel],
        parameters: Parameters,
        zeros: Collection[str],
        trust_constraints: bool = True,
        rule: Rule = RULES[0],
        by_parameters: bool = False,
        reach: float = 0,
    ) -> None:
        self.models, self.parameters, self.zeros = models, parameters, frozenset(zeros)
        self._symbols = {name: ca.SX.sym(name) for name in parameters}
        self._own = {id(part): part for m in models.values() for part in parameters_of(m)}
        for m in models.values():
            _free_times(m)
        self.reach = max(reach, *map(first_reach, models.values()))
        self.cases, self.whole, self._assumptions = cases_of(
            models,
            lambda m: _reported(m).values(),
            trust_constraints=trust_constraints,
            reach=self.reach,
        )

        self._walker = walker = Translator(partial(self._fixed, self.zeros), self.whole.variables)
        walker.collocation = Collocation(rule)
        self._trust_constraints, self._rule = trust_constraints, rule
        walker.by_parameters = by_parameters
        self._outputs = [
            {key: walker.translate(case.resolved(e), e) for key, e in _reported(case.model).items()}
            for case in self.cases
        ]
        p = column([*self._symbols.values(), *(symbol for _, symbol in walker.whole.values())])
        self.programs = translate(self.cases, walker, p)
        self.variables = {name: variable for name, (variable, _) in walker.variables.items()}
        self.is_numerical = walker.collocation.is_used
        # What is only reported is not checked, so it gets a finer rule from the start.
        walker.collocation = Collocation(_after(rule))
        self._compiled: dict[int, Compiled] = {}

    @cached_property
    def finer(self) -> "Translated":
        """The same cases, with the next finer rule for the integrals."""
        return self._with(_after(self._rule))

    @cached_property
    def draft(self) -> "Translated":
        """The same cases, with a rule that takes a third of the work."""
        return self._with(DRAFT_RULE)

    def listed_to(self, reach: float) -> "Translated":
        """The same cases, with more values of the `open_ends`."""
        return self._with(self._rule, reach)

    @property
    def open_ends(self) -> list[str]:
        """The whole numbers that stand for t1 or T and have no upper bound: see open_ends.py."""
        return [name for name in self.whole.ties if not self.whole.variables[name].has_ub()]

    @property
    def can_be_checked(self) -> bool:
        """Whether there is a finer rule."""
        return self._rule != RULES[-1]

    @cached_property
    def search(self) -> CaseSearch:
        return CaseSearch(self.programs, np.array(self.whole.values, dtype=float))

    @cached_property
    def regions(self) -> dict[int, list[int]]:
        """The cases of each region."""
        return {r: [i for i, c in enumerate(self.cases) if c.region == r] for r in self.models}

    @property
    def has_cases(self) -> bool:
        """Whether the model has an either-or rule or a whole number."""
        return bool(self.whole.variables) or any(case.words for case in self.cases)

    def in_words(self, case: int, combination: int) -> str:
        """A case with its whole numbers, as in "n = 4, q_m >= 2500"."""
        return ", ".join([*self.whole.words(combination), *self.cases[case].words])

    @cached_property
    def baked(self) -> tuple[str, ...]:
        """The parameters whose numbers went into the models, which hold for no other value."""
        return tuple(sorted({part.symbol for part in self._own.values() if part.touched}))

    def holds_for(self, p: Array) -> Mask:
        """Which rows of parameters the models and their cases are right for."""
        has_same_cases = self._assumed(p).all(axis=1)
        is_same = p == list(self.parameters.values())
        baked = np.isin(list(self.parameters), self.baked)
        return is_same[:, baked].all(axis=1) & (has_same_cases | is_same.all(axis=1))

    @cached_property
    def decisions(self) -> dict[str, Any]:
        """The variable of each decision beyond t1 and T: parameters first, then by name."""
        further = [*list(self.variables.items())[2:], *self.whole.variables.items()]
        further = [(name, v) for name, v in further if name not in self.whole.ties]
        further.sort(
            key=lambda d: (not isinstance(d[1], ParameterVar), d[1].parent_component().name)
        )
        return dict(further)

    def decided(self, x: Array, p: Array) -> dict[str, Array]:
        """The values of `decisions` at these points."""
        values = np.concatenate([x, p[..., len(self.parameters) :]], axis=-1)
        names = [*self.variables, *self.whole.variables]
        return {name: values[..., names.index(name)] for name in self.decisions}

    @property
    def maximises_profit(self) -> bool:
        return all(
            c.goal.expr is c.model.profit and c.goal.sense == pyo.maximize for c in self.cases
        )

    def outputs(self, case: int, x: Array, p: Array) -> dict[tuple[str, str], Array]:
        """The figures and the terms, by block and name. The figures have no block."""
        program, named = self.programs[case], self._outputs[case]
        if case not in self._compiled:
            self._compiled[case] = Compiled([program.x, program.p], *named.values())
        return dict(zip(named, self._compiled[case](x, p).T, strict=True))

    def quantities(self, case: int, x: Array, p: Array) -> dict[str, Array]:
        """The values of `quantities_of` the model, but for those that the plan does not settle."""
        program, named = self.programs[case], {}
        known = {s.element_hash() for s in ca.symvar(ca.vertcat(program.x, program.p))}
        self._walker.needs_derivatives = False
        for name, expression in quantities_of(self.cases[case].model).items():
            try:
                value = self._walker.translate(self.cases[case].resolved(expression), expression)
            except ModelError:  # the solve never needed it, so it must not spoil the result
                continue
            if name not in FIGURES and {s.element_hash() for s in ca.symvar(value)} <= known:
                named[name] = value
        values = Compiled([program.x, program.p], *named.values())(x, p)
        return dict(zip(named, values.T, strict=True))

    def _with(self, rule: Rule, reach: float = 0) -> "Translated":
        given = self.models, self.parameters, self.zeros, self._trust_constraints
        return Translated(*given, rule, reach=max(reach, self.reach))

    def _fixed(self, zeros: Collection[str], leaf: Any) -> Any:
        """A parameter of another model, such as a copy of the plant, keeps its own value."""
        if id(leaf) not in self._own or leaf.touched:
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


def zeros_in(parameters: Parameters, p: Array) -> frozenset[str]:
    """The parameters that are zero in every row of `p`."""
    return frozenset(np.array(list(parameters))[~p.any(axis=0)].tolist())


def _after(rule: Rule) -> Rule:
    return next((finer for finer in RULES if finer.panels > rule.panels), rule)


def _reported(m: pyo.ConcreteModel) -> dict[tuple[str, str], Any]:
    """The figures, which begin with t1 and T, and the terms."""
    named = {("", name): m.component(name) for name in FIGURES}
    for block in BLOCKS:
        named |= {(block, name): e for name, e in m.component(block).terms().items()}
    return named


def _free_times(m: pyo.ConcreteModel) -> None:
    """The search moves along t1 and T, so an equality holds one that is fixed or discrete."""
    for time in (m.t1, m.T):
        tie_to_whole_number(time)
        if time.fixed:
            time.unfix()
            time.domain = time.domain if time.is_continuous() else pyo.PositiveReals
            name = unique_component_name(m, f"{time.name}_fixed")
            m.add_component(name, pyo.Constraint(expr=time == time.value))
