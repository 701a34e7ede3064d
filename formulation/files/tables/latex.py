"""A table as a LaTeX `tabular`, which needs only the booktabs package."""

import math
import re
from collections.abc import Sequence
from typing import Any

from formulation.files.tex import text

_DIGITS = 6  # significant


def to_latex(header: Sequence[str], columns: Sequence[Sequence[Any]]) -> str:
    """An empty cell is None."""
    numeric = [not any(isinstance(cell, str | bool) for cell in column) for column in columns]
    cells = [
        _numbers(column) if is_numeric else [_text(cell) for cell in column]
        for column, is_numeric in zip(columns, numeric, strict=True)
    ]
    head, *body = (
        " & ".join(row) + r" \\" for row in [map(_text, header), *zip(*cells, strict=True)]
    )
    alignment = "".join("r" if is_numeric else "l" for is_numeric in numeric)
    lines = [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", head, r"\midrule", *body]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])


def _numbers(column: Sequence[float | None]) -> list[str]:
    """All with the same decimals, so that they line up, unless their sizes are far apart."""
    sizes = [abs(x) for x in column if x and math.isfinite(x)] or [1]
    style = f".{_DIGITS}g"
    if 1e-4 <= max(sizes) < 1e12 and min(sizes) >= max(sizes) / 1e4:
        decimals = max(0, _DIGITS - 1 - math.floor(math.log10(max(sizes))))
        while decimals and all(f"{x:.{decimals}f}".endswith("0") for x in sizes):
            decimals -= 1
        style = f".{decimals}f"
    return ["" if x is None else _maths(format(x + 0, style)) for x in column]


def _maths(number: str) -> str:
    typeset = re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", number).replace("inf", r"\infty")
    return f"${typeset}$" if typeset != number or number.startswith("-") else number


def _text(cell: object) -> str:
    return "" if cell is None else text(cell)
