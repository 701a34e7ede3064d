"""Read the plan, and where its money and carbon go, out of a solved model."""

from collections import defaultdict
from collections.abc import Iterable
from math import isclose
from typing import Any

import pyomo.environ as pyo

from formulation.frozen import FrozenMapping
from formulation.nlp.translation import Translation
from formulation.results import FIGURES


def read_plan(m: pyo.ConcreteModel, translation: Translation) -> dict[str, Any]:
    """The fields of a `Plan`, at the model's current values."""

    def terms(block: pyo.Block, factor: float) -> list[tuple[str, float]]:
        return [(name, factor * value) for name, value in translation.values(block.terms()).items()]

    figures = translation.values({name: m.component(name) for name in FIGURES})
    per_time = 1 / figures["T"]
    money = terms(m.income, per_time) + terms(m.cost, -per_time) + terms(m.spending, -1)
    others = [v for v in translation.variables if v is not m.t1 and v is not m.T]
    return {
        **figures,
        "decisions": FrozenMapping({getattr(v, "symbol", v.name): v.value for v in others}),
        "profit_terms": _breakdown(money, figures["profit"]),
        "emission_terms": _breakdown(terms(m.emitted, per_time), figures["emissions"]),
    }


def _breakdown(terms: Iterable[tuple[str, float]], total: float) -> FrozenMapping[float]:
    """Terms by name. They add up to the total even if an edit has changed the total directly."""
    named: dict[str, float] = defaultdict(float)
    for name, value in terms:
        named[name] += value
    explained, size = sum(named.values()), sum(map(abs, named.values()))
    if not isclose(explained, total, abs_tol=1e-9 * size):
        named["other"] += total - explained
    return FrozenMapping(named)
