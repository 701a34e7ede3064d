"""Refuses a cycle that cannot be solved, or in which something stated would have no effect."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pyomo.environ as pyo

from formulation.calculus.algebra import Running, contains, is_zero, linear_in, varies
from formulation.calculus.formulas import formula_of
from formulation.components.algebraic import BLOCKS
from formulation.components.marks import marks_of
from formulation.components.places import at, place_of
from formulation.components.strict import Terms
from formulation.components.trees import is_named, nodes_in, variables_in
from formulation.cycle.block import NAME, Cycle, Quantity
from formulation.cycle.curves import Curves
from formulation.errors import ModelError

_HELD = ("goods_held", "defectives_held", "material_held")
_MAY_FOLLOW_STOCK = ("demand", "base_demand")
_PART_OF = {"base_demand": "demand", "base_decay": "decay", "rework": "supply"}
# The parameter that each rate has in the paper.
_PARAMETERS = {
    "demand": "D",
    "decay": "theta_f",
    "material_decay": "theta_m",
    "defective_share": "lambda_",
}


def check_circles(c: Cycle) -> None:
    """Raise `ModelError` if a rate or an integral is defined through itself."""
    parts: list[Any] = [*c.rates(), *c.integrals()]
    for part in (part for part in parts if hasattr(part, "_asked_at")):
        formula = part.integrand if isinstance(part, Quantity) else part.expr
        for named in [part, *filter(is_named, nodes_in(formula))]:
            if contains(formula if named is part else named.expr, named):
                raise _error(
                    part,
                    "is defined through itself. To build on a rate, use its formula so far, as in"
                    " c.demand.expr *= 2. For a rate that depends on a result, such as"
                    " m.peak_stock, use a new variable and constrain it to equal that result.",
                )


def check_rates(c: Cycle) -> None:
    """Raise `ModelError` for a rate that depends on what it may not, or that would be lost."""
    m = c.model()
    for rate in c.rates():
        name = rate.local_name
        for symbol in (node for node in nodes_in(rate.expr) if isinstance(node, Running)):
            is_stock = symbol is c.stock and name in _MAY_FOLLOW_STOCK
            if name == "t2" or not (symbol is c.t or is_stock):
                raise _error(rate, f"cannot depend on {symbol.name}. {_fix(name)}")
        whole = c.component(_PART_OF.get(name, name))
        if rate.is_changed and not contains(whole, rate):
            raise _error(
                whole,
                f"is replaced, which conflicts with the change of {rate.name}{_where(rate)}: that"
                f" would have no effect. Add to {whole.name}, scale it, or use {rate.name} in it.",
            )
    for name, own in _PARAMETERS.items():
        rate, parameter = c.component(name), m.component(own)
        decisions = (v for v in variables_in(rate) if not (v.fixed or isinstance(v, Running)))
        if not parameter.fixed and next(decisions, None) is None:
            raise _error(
                c.base_decay if rate is c.decay and not rate.is_changed else rate,
                f"no longer depends on m.{own}, which conflicts with deciding that parameter:"
                f" it would have no effect. Use m.{own} in the rate.",
            )
    if linear_in(c.demand, c.stock) is None:
        raise _error(
            c.demand,
            "is not linear in c.stock, and only a linear stock equation can be solved. Write it as"
            " a + b * c.stock, where a and b may depend on c.t.",
        )
    if c.waiting_share.is_changed and not c.t2.is_changed:
        raise _error(c.waiting_share, "has no effect without a stock-out. Set c.t2 too.")
    for integral in c.integrals():
        if any(limit is not None and varies(limit) for limit in integral.limits):
            raise _error(integral, "has a limit that depends on c.t or a stock. Give two times.")


def check_results(c: Cycle) -> None:
    """Raise `ModelError` if the time or a stock is used outside the rates and the integrals."""
    m = c.model()
    kinds = (pyo.Constraint, pyo.LogicalConstraint, pyo.Objective)
    parts = list(m.component_data_objects(kinds, active=True, descend_into=BLOCKS))
    for block in m.component_objects(pyo.Block):
        parts = [*block.terms().values(), *parts] if isinstance(block, Terms) else parts
    if any(isinstance(node, Running) for node in nodes_in(*(part.expr for part in parts))):
        part = next(part for part in parts if varies(part.expr))
        message = (
            f"m.{part.name} changes with the time c.t, and so has no one value in a cycle. For its"
            " total over the cycle, write c.integral(...). For the highest stock, use m.peak_stock."
        )
        raise ModelError(at(place_of(part), message))


@contextmanager
def explained(c: Cycle) -> Iterator[None]:
    """Give an error of calculus/ its subject: the first rate or integral that it is true of."""
    try:
        yield
    except ModelError as error:
        curves = Curves(c)
        for part in (*c.rates(), *(each for each in c.integrals() if each._is_users)):
            try:
                if isinstance(part, Quantity):
                    curves.value_of(part)
                else:
                    for _, formula in curves.plain(0, curves.m.T).parts(part):
                        formula_of(formula, c.t, [])
            except ModelError as own:
                raise _error(part, str(own)) from None
        raise ModelError(spoken(f"The cycle {error}")) from None


def left_behind(c: Cycle) -> Iterator[str]:
    """Yield a warning for each quantity that an extension has restated by hand."""
    m = c.model()
    named = {"sold": m.income.component("sales"), "defectives_made": m.component("defectives")}
    stale = []
    for name in sorted(c._followed & (named.keys() | {"q_m", "peak_stock", *_HELD})):
        part = named.get(name, m.component(name))
        follows = any(isinstance(node, Quantity) for node in nodes_in(part))
        if part is not None and not (follows or is_zero(part.expr)):
            stale.append(f"m.{part.name}")
    balance = m.component("stock_balance")
    if balance is None or not (balance.active and _is_restated(balance)):
        stale.append("m.stock_balance")
    if stale and any(rate.is_changed for rate in c.rates()):
        yield (
            f"An extension has replaced {' and '.join(stale)}, which therefore cannot follow the"
            " rates of the cycle. Scale it or add to it instead, or state it with c.integral."
        )


def spoken(text: str) -> str:
    """Return the text with the cycle's names as an extension writes them."""
    return text.replace(f"m.{NAME}.", "c.").replace(f"{NAME}.", "c.")


def _is_restated(balance: Any) -> bool:
    return not balance.is_indexed() and balance.expr is marks_of(balance.model()).relations.get(
        balance.name
    )


def _fix(name: str) -> str:
    if name == "t2":
        return "It is one time, such as a share of m.T."
    return "Only the demand may depend on c.stock, and every rate may depend on c.t."


def _where(part: Any) -> str:
    return f" at {place}" if (place := getattr(part, "_asked_at", "")) else ""


def _error(part: Any, problem: str) -> ModelError:
    subject = "this integral" if isinstance(part, Quantity) else part.name
    return ModelError(at(getattr(part, "_asked_at", ""), spoken(f"{subject} {problem}")))
