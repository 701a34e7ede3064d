"""How results and parameters look in a notebook."""

from html import escape

import pandas as pd

from formulation.inputs import Parameters
from formulation.results import FIGURES, Result, Status


def result_html(result: Result) -> str:
    has_plan = result.status is Status.OPTIMAL
    title = f"Optimal plan in region {result.region}" if has_plan else result.message
    parts = [f"<p><b>{escape(title)}</b></p>"]
    if has_plan:
        plan = {name: getattr(result, name) for name in FIGURES} | dict(result.decisions)
        parts.append(_html(pd.DataFrame([plan])))
    if result.conflicts:
        parts.append(_html(pd.DataFrame(map(vars, result.conflicts))))
    parts.append(_html(result.region_table().reset_index()))
    return "\n".join(parts + [f"<p>Warning: {escape(text)}</p>" for text in result.warnings])


def parameters_html(parameters: Parameters) -> str:
    rows = [(p.symbol, p.name, parameters[p.symbol], p.unit) for p in parameters.table]
    return _html(pd.DataFrame(rows, columns=["symbol", "name", "value", "unit"]))


def _html(table: pd.DataFrame) -> str:
    plain = ["tex2jax_ignore", "mathjax_ignore"]  # or a name with two $ would be set as maths
    return table.to_html(index=False, na_rep="", float_format="{:,.6g}".format, classes=plain)
