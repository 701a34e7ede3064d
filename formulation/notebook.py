"""How results and parameters look in a notebook."""

from collections.abc import Sequence
from html import escape

import pandas as pd

from formulation.inputs import Parameters
from formulation.results import FIGURES, SEARCHED, Plan, Result, Status


def result_html(result: Result) -> str:
    has_plan = result.status is Status.OPTIMAL
    title = f"Optimal plan in region {result.region}" if has_plan else result.message
    parts = [f"<p><b>{escape(title)}</b></p>"]
    if has_plan:
        parts.append(_plans_html([result]))
        if result.solver == "ipopt":
            parts.append(f"<p>{SEARCHED}</p>")
    if result.incumbent:
        parts += ["<p><b>Not optimal:</b> the best verified plan so far.</p>"]
        parts += [_plans_html([result.incumbent])]
    if result.local_optima:
        parts += ["<p>The model has several local optima. These are the best that were found:</p>"]
        parts += [_plans_html(result.local_optima)]
    if result.conflicts:
        parts.append(_html(pd.DataFrame(map(vars, result.conflicts))))
    parts.append(_html(result.region_table().reset_index()))
    return "\n".join(parts + [f"<p>Warning: {escape(text)}</p>" for text in result.warnings])


def parameters_html(parameters: Parameters) -> str:
    rows = [(p.symbol, p.name, parameters[p.symbol], p.unit) for p in parameters.table]
    return _html(pd.DataFrame(rows, columns=["symbol", "name", "value", "unit"]))


def _plans_html(plans: Sequence[Plan]) -> str:
    rows = [{name: getattr(p, name) for name in FIGURES} | dict(p.decisions) for p in plans]
    return _html(pd.DataFrame(rows))


def _html(table: pd.DataFrame) -> str:
    plain = ["tex2jax_ignore", "mathjax_ignore"]  # or a name with two $ would be set as maths
    return table.to_html(index=False, na_rep="", float_format="{:,.6g}".format, classes=plain)
