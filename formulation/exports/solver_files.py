"""Writes one case of a model as an NL file or a GAMS file, with Pyomo's writers."""

import io
import re
from collections.abc import Mapping
from math import factorial
from typing import Any

import pyomo.environ as pyo
from pyomo.repn.plugins.gams_writer import ProblemWriter_gams
from pyomo.repn.plugins.nl_writer import NLWriter

from formulation.cases.settling import Settled
from formulation.components.domains import is_integer, values_of
from formulation.components.outline import outline_of
from formulation.components.strict import label
from formulation.components.trees import is_number
from formulation.decay import Expr
from formulation.errors import ModelError
from formulation.exports.plain import Rewriter
from formulation.exports.quadrature import Quadrature

_SMALL_EXPONENT = 1e-3  # down to this a x, the paper's formula for F2 keeps nine digits
_LONGEST_STEM = 50  # GAMS allows 63 characters in a name, and a suffix may be added

# What GAMS reserves, the functions that Pyomo's writer calls, and the names that it declares. The
# reserved words include those that GAMSPy 1.29 refuses in `validate_name`.
_GAMS_WORDS = """
    abort acronym acronyms alias all and binary break card continue diag display do else elseif
    endfor endif endloop endwhile eps eq eqv equation equations execute execute_load execute_loaddc
    execute_loadhandle execute_loadpoint execute_unload execute_unloaddi execute_unloadidx file
    files for free function functions gdxload ge gt if imp inf integer le logic loop lt maximizing
    minimizing model models na ne negative no nonnegative not option options or ord parameter
    parameters positive prod put put_utility putclear putclose putfmcl puthd putheader putpage
    puttitle puttl repeat sameas sand scalar scalars semicont semiint set sets singleton smax smin
    solve sor sos1 sos2 sum system table tables then undf until using variable variables while xor
    yes
    abs arccos arcsin arctan ceil cos cosh exp floor log log10 power sin sinh sqrt tan tanh
    gams_model gams_objective modelstat solvestat objest objval numvar numequ numdvar numnz etsolve
"""


def nl_files(part: Settled, start: Mapping[str, float], title: str) -> dict[str, str]:
    """Return the text of three files by suffix: the problem, its row names and its column names.

    `start` has the decisions' starting values, and `title` goes into the first line.
    """
    flat, names = _flat(part, start)
    flat.name = title
    nl = io.StringIO()
    written = NLWriter().write(flat, nl, linear_presolve=False, skip_trivial_constraints=False)

    def listed(parts: list[Any]) -> str:
        return "".join(" ".join(names[each].split()) + "\n" for each in parts)

    return {
        ".nl": nl.getvalue(),
        ".row": listed([*written.constraints, *written.objectives]),
        ".col": listed(written.variables),
    }


def gams_files(part: Settled, start: Mapping[str, float], title: str) -> dict[str, str]:
    """Return the text of the GAMS file by its suffix. The arguments are those of `nl_files`."""
    flat, names = _flat(part, start)
    taken = set(_GAMS_WORDS.split())

    def identifier(component: Any) -> str:
        """Return a valid GAMS name for the component that clashes with no other.

        GAMS ignores case, so `s` clashes with `S`. Pyomo adds _hi or _lo to an inequality's name.
        """
        stem = re.sub(r"\W+", "_", names[component], flags=re.ASCII).strip("_")[:_LONGEST_STEM]
        name = stem = stem if stem[:1].isalpha() else f"x_{stem}"
        count = 1
        while taken & (forms := {name.lower() + ending for ending in ("", "_hi", "_lo")}):
            count += 1
            name = f"{stem}_{count}"
        taken.update(forms)
        return name

    text = io.StringIO()
    try:
        ProblemWriter_gams()(flat, text, None, {"labeler": identifier, "solprint": "on"})
    except RuntimeError as error:
        raise ModelError(f"{error}. Write it with exp and log, or use --format nl.") from None
    return {".gms": f"* {title}\n{text.getvalue()}"}


def _flat(part: Settled, start: Mapping[str, float]) -> tuple[Any, Mapping[Any, str]]:
    """Return a model with only the case's decisions, constraints and objective, and their names."""
    case, m = part.case, part.case.model
    shortest = min((start.get(name, 0) for name in outline_of(m).times), default=0)
    flat, names = pyo.ConcreteModel(), pyo.ComponentMap()
    flat.columns, flat.rows = pyo.VarList(), pyo.ConstraintList()

    def column(name: str, domain: Any, bounds: Any, value: float) -> Any:
        new = flat.columns.add()
        new.domain, new.bounds, names[new] = domain, bounds, name
        new.set_value(value, skip_validation=True)
        return new

    def decision(v: Any) -> Any:
        name, bounds = label(v), v.bounds
        value = start.get(name, 1.0 if v.value is None else v.value)
        if name in part.ranges:
            low, high = part.ranges[name]
            bounds = low, high = max(low, v.lb), min(high, v.ub)
            value = min(max(low, value), high)
        if v.is_continuous():
            return column(name, v.domain, bounds, value)
        if is_integer(v):
            return column(name, pyo.Binary if v.bounds == (0, 1) else pyo.Integers, bounds, value)
        # The formats have no sets of values, so a binary variable picks each member.
        members = values_of(v)
        new = column(name, pyo.Reals, bounds, value)
        picks = {x: column(f"{name}_is_{x}", pyo.Binary, (0, 1), int(x == value)) for x in members}
        require(f"{name}_has_one_value", sum(picks.values()) == 1)
        require(f"{name}_value", new == sum(x * pick for x, pick in picks.items()))
        return new

    def decay(order: int, a: Expr, x: Expr) -> Expr:
        if is_number(a) and abs(a) * shortest >= _SMALL_EXPONENT:
            return _past_first_terms(a * x, order) / a**order
        return at_any_rate(order, a, x)

    def require(name: str, relation: Expr) -> None:
        names[flat.rows.add(relation)] = name

    quadrature = Quadrature(lambda name, x: column(name, pyo.Reals, (None, None), x), require)
    rewriter, objective = Rewriter(decision, decay, quadrature.value), case.goal
    goal = rewriter.rewrite(case.objective, objective.name)
    flat.objective = pyo.Objective(expr=goal, sense=objective.sense)
    names[flat.objective] = objective.name
    for row in rewriter.rows(case.constraints):
        if is_number(row.body):  # it is violated, but Pyomo needs a variable in every constraint
            row = row._replace(body=row.body + column("zero", pyo.Reals, (0, 0), 0))
        require(row.name, row.relation())
    return flat, names


def at_any_rate(order: int, a: Expr, x: Expr) -> Expr:
    """Return F1(a, x) or F2(a, x), by `order`, with no branch and no division by zero.

    It is a weighted mean of eight terms of the Taylor series and the paper's formula, with weights
    1 and (10 a x)^8. So the series prevails for |a x| below 0.1, where the paper's formula loses
    digits, and the result is within 3e-13, relative, at every rate.
    """
    z = a * x
    series = sum(z**n / factorial(n + order) for n in range(8))
    printed = 10**order * (10 * z) ** (8 - order) * _past_first_terms(z, order)
    return x**order * (series + printed) / (1 + (10 * z) ** 8)


def _past_first_terms(z: Expr, order: int) -> Expr:
    """Return e^z less the first `order` terms of its Taylor series."""
    return pyo.exp(z) - 1 if order == 1 else pyo.exp(z) - z - 1
