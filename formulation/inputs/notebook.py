"""Formats parameters and results as tables for a Jupyter notebook."""

from collections.abc import Iterable, Mapping
from math import nan


def table_html(rows: Iterable[Mapping[str, object]]) -> str:
    """Return the rows as an HTML table, with text escaped and missing figures left blank."""
    import pandas as pd  # slow to import, and needed only here

    table = pd.DataFrame([{k: nan if v is None else v for k, v in row.items()} for row in rows])
    plain = ["tex2jax_ignore", "mathjax_ignore"]  # or a name with two $ would be set as maths
    return table.to_html(index=False, na_rep="", float_format="{:,.6g}".format, classes=plain)
