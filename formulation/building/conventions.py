"""The outline of a user's own model, which follows from the names that it has used."""

from typing import Any

import pyomo.environ as pyo
from pyomo.common.modeling import unique_component_name

from formulation.components.outline import Appendix, Outline, outline_of
from formulation.components.strict import ParameterVar, Terms, copies_in
from formulation.models.accounts import HEADINGS, SYMBOLS, WEIGHTS, breakdowns_of
from formulation.results import FIGURES


def conventional_outline(m: pyo.ConcreteModel) -> Outline:
    """Report the released figures that the model has, and search first along a positive `T`.

    Blocks of terms that are named as the plant's give the same breakdowns as the plant's do.
    """
    figures = tuple(name for name in FIGURES if _is_figure(m.component(name)))
    blocks = [name for name in WEIGHTS if isinstance(m.component(name), Terms)]
    has_scale = "T" in figures and m.T.ctype is pyo.Var and m.T.domain is pyo.PositiveReals
    is_usual = blocks or copies_in(m)
    is_free = m.component("rule") is None or m.rule.ctype is pyo.Block
    return Outline(
        figures=figures,
        breakdowns=breakdowns_of(blocks, figures) if "T" in figures else {},
        quantities={"lot_size": "output"} if _is_quantity(m.component("output")) else {},
        appendix=Appendix(symbols=SYMBOLS, headings=HEADINGS) if is_usual else Appendix(),
        goal="profit" if "profit" in figures else "",
        scale="T" if has_scale and not m.T.fixed else "",
        rules="rule" if is_free else unique_component_name(m, "rule"),
    )


def outline_so_far(m: pyo.ConcreteModel) -> Outline:
    """Return the outline of a model that is still being built. A user's gets its own only last."""
    return outline if (outline := outline_of(m)).figures else conventional_outline(m)


def _is_quantity(part: Any) -> bool:
    return _is_figure(part) and part.ctype is pyo.Expression


def _is_figure(part: Any) -> bool:
    if part is None or part.is_indexed() or isinstance(part, ParameterVar):
        return False
    return part.ctype in (pyo.Var, pyo.Expression, pyo.Objective)
