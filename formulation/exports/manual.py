"""Fills in the tables of docs/model.md from the Pyomo model.

Run it as `python -m formulation.exports.manual docs/model.md`.
"""

import re
import sys
from collections.abc import Iterable
from itertools import groupby
from pathlib import Path

from formulation.building.models import build_models
from formulation.exports.latex import DECAY
from formulation.exports.notation import Notation
from formulation.exports.statement import Line, Statement, split_source
from formulation.inputs import Parameters
from formulation.parameters import TABLE

# Any valid values will do, since the tables print none of them.
_VALUES = {row.symbol: 0 for row in TABLE} | {"P": 2, "D": 1, "gamma": 1}


def regenerated(page: str) -> str:
    """Return the page with a new table between each `<!-- generated: NAME -->` and its end mark."""
    models = build_models(Parameters(_VALUES), ())
    notation = Notation(first := next(iter(models.values())))
    statement = Statement(models, notation)
    parameters = (
        [
            _maths(notation.symbol(first.component(row.attribute))),
            f"`{row.symbol}`",
            row.name,
            row.unit,
            row.domain.value,
            "" if row.default is None else f"{row.default:g}",
        ]
        for row in TABLE
    )
    equations = (
        f"### {heading}\n\n"
        + _table(["On the model", "Formula", "Meaning", "Source"], map(_row, lines))
        for heading, lines in groupby(statement.lines, lambda line: line.group)
    )
    regions = (
        [
            str(region),
            ", ".join(map(_maths, bounds)),
            *(_maths(forms[region]) for forms in statement.variants.values()),
        ]
        for region, bounds in statement.bounds.items()
    )
    tables = {
        "parameters": _table(["", "Symbol", "Name", "Unit", "Values", "Default"], parameters),
        "decay": f"```math\n{DECAY}\n```",
        "equations": "\n\n".join(equations),
        "regions": _table(["Region", "Bounds", *map(_maths, statement.variants)], regions),
    }
    return re.sub(
        r"(?s)(<!-- generated: (\w+) -->).*?(<!-- end -->)",
        lambda found: f"{found[1]}\n\n{tables[found[2]]}\n\n{found[3]}",
        page,
    )


def _row(line: Line) -> list[str]:
    meaning, source = split_source(line.doc)
    return [f"`{line.name}`", _maths(line.formula), meaning[:1].upper() + meaning[1:], source]


def _maths(formula: str) -> str:
    return f"$`{formula}`$"


def _table(headings: list[str], rows: Iterable[list[str]]) -> str:
    lines = [f"| {' | '.join(row)} |" for row in (headings, *rows)]
    return "\n".join([lines[0], "|---" * len(headings) + "|", *lines[1:]])


if __name__ == "__main__":
    for path in map(Path, sys.argv[1:]):
        path.write_text(regenerated(path.read_text("utf-8")), "utf-8")
