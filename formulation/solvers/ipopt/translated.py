"""The Pyomo models of all regions, translated once for every parameter value that they hold for."""

from collections.abc import Collection, Mapping
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np
import pyomo.environ as pyo

from formulation.components.algebraic import objective_of
from formulation.components.strict import GivenValue, ParameterVar
from formulation.inputs import Parameters
from formulation.nlp.compiled import Array, Compiled, Mask, column
from formulation.nlp.expressions import Translator
from formulation.nlp.translation import translate
from formulation.results import FIGURES
from formulation.solvers.ipopt.sampling import Sampler

BLOCKS = ("income", "cost", "spending", "emitted")


class Translated:
    """`programs` has one NLP for each region. Their x is t1, T and then any further decisions.

    Parameters stay symbols, in the order of `parameters`, except those in `zeros`. These are
    dropped with the terms that they multiply, which could otherwise overflow and make 0 * inf.
    """

    def __init__(
        self,
        models: Mapping[int, pyo.ConcreteModel],
        parameters: Parameters,
        zeros: Collection[str],
    ) -> None:
        self.models, self.parameters, self.zeros = models, parameters, frozenset(zeros)
        symbols = {name: ca.SX.sym(name) for name in parameters}

        def fixed(leaf: Any) -> Any:
            if not isinstance(leaf, ParameterVar | GivenValue):
                return pyo.value(leaf, exception=False)
            if leaf.touched:
                return leaf.peek()
            return 0 if leaf.symbol in zeros else symbols[leaf.symbol]

        walker = Translator(fixed)
        self._outputs = {}
        for region, m in models.items():
            _unfix_times(m)
            named = {("", name): m.component(name) for name in FIGURES}
            for block in BLOCKS:
                named |= {(block, name): e for name, e in m.component(block).terms().items()}
            self._outputs[region] = {key: walker.translate(e, e) for key, e in named.items()}
        programs = translate(list(models.values()), walker, column(symbols.values()))
        self.programs = dict(zip(models, programs, strict=True))
        self.variables = {name: variable for name, (variable, _) in walker.variables.items()}
        self._compiled: dict[int, Compiled] = {}

    @cached_property
    def sampler(self) -> Sampler:
        return Sampler(list(self.programs.values()))

    @cached_property
    def baked(self) -> tuple[str, ...]:
        """The parameters whose numbers went into the models, which hold for no other value."""
        parts = (
            part
            for m in self.models.values()
            for part in m.component_objects((pyo.Var, pyo.Param))
            if isinstance(part, ParameterVar | GivenValue)
        )
        return tuple(sorted({part.symbol for part in parts if part.touched}))

    def holds_for(self, p: Array) -> Mask:
        """Which rows of `p` the models are right for."""
        baked = np.isin(list(self.parameters), self.baked)
        return (p == list(self.parameters.values()))[:, baked].all(axis=1)

    @cached_property
    def decisions(self) -> dict[str, int]:
        """The column in x of each further decision: parameters first, then by name."""
        columns = {name: j for j, name in enumerate(self.variables) if j > 1}

        def place(name: str) -> tuple[bool, str]:
            variable = self.variables[name]
            return not isinstance(variable, ParameterVar), variable.parent_component().name

        return {name: columns[name] for name in sorted(columns, key=place)}

    @property
    def maximises_profit(self) -> bool:
        objectives = ((m, objective_of(m)) for m in self.models.values())
        return all(o.expr is m.profit and o.sense == pyo.maximize for m, o in objectives)

    def outputs(self, region: int, x: Array, p: Array) -> dict[tuple[str, str], Array]:
        """The figures and the terms, by block and name. The figures have no block."""
        program, named = self.programs[region], self._outputs[region]
        if region not in self._compiled:
            self._compiled[region] = Compiled([program.x, program.p], *named.values())
        return dict(zip(named, self._compiled[region](x, p).T, strict=True))


def zeros_in(parameters: Parameters, p: Array) -> frozenset[str]:
    """The parameters that are zero in every row of `p`."""
    return frozenset(np.array(list(parameters))[~p.any(axis=0)].tolist())


def _unfix_times(m: pyo.ConcreteModel) -> None:
    """The search moves along t1 and T, so a fixed one becomes a variable with an equality."""
    for time in (m.t1, m.T):
        if time.fixed:
            time.unfix()
            m.add_component(f"{time.name}_fixed", pyo.Constraint(expr=time == time.value))
