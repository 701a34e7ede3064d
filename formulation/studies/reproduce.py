"""Compute the paper's Example 1 and Tables 2 to 6 again, and check them cell by cell.

The printed figures are those of the published model, with its own seven regions.
"""

from collections.abc import Iterable, Iterator, Mapping
from math import isclose
from typing import Any

import pandas as pd

from formulation.api import load
from formulation.building.loading import ExtensionLike, load_extensions
from formulation.results import FIGURES
from formulation.studies import published
from formulation.studies.sensitivity import sensitivity
from formulation.sweeps import Progress, sweep

# Percentage points. The paper took its percentages from rounded figures.
_PERCENT_TOLERANCE = 0.001
_TERMS = ("p_c", "alpha", "beta", "gamma")  # the parameters that Table 2 varies

# The row that the paper has wrong, and its true optimum by quadrature and a global search.
_WRONG_ROW = ("s", -50)
_ITS_OPTIMUM = {
    "t1": 0.3171099,
    "T": 0.7450856,
    "q_m": 1593.115,
    "emissions": 3766.550,
    "profit": -11680.12,
}
_ITS_PRECISION = 1e-6  # relative, since those figures have seven digits
_NOTES = {
    "known_error": (
        "The paper's algorithm gives an infeasible region a profit of 0, which beats any loss. It"
        " prints region 2's stationary point, which lies outside region 2. The optimum is in"
        f" region 1, at t1 = {_ITS_OPTIMUM['t1']}, with a profit of {_ITS_OPTIMUM['profit']}."
    ),
    "illegible": "The figure cannot be read in our scan of the paper.",
}


def reproduce(
    parameters: Mapping[str, float | str] | None = None,
    *,
    solver: str = "ipopt",
    extensions: Iterable[ExtensionLike] = (),
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Return a row for each published cell, with the computed figure and a verdict.

    The verdict is `match`, `known_error`, `illegible` or `mismatch`. Give `parameters` or
    `extensions` to see which cells a departure from Example 1 moves.
    """
    base = load(published.EXAMPLE1) if parameters is None else parameters
    loaded = load_extensions(extensions)
    options: dict[str, Any] = {"solver": solver, "extensions": loaded, "progress": progress}
    return pd.DataFrame([*_plans(base, options), *_percentages(base, options)])


def _plans(base: Mapping[str, float | str], options: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Yield the cells of Example 1 and Table 2, which must match to the printed digit."""
    printed = pd.concat([_read("example1.csv"), _read("payment_terms.csv")], ignore_index=True)
    solved = sweep(base, printed[list(_TERMS)].astype(float), **options)
    for number, (row, plan) in enumerate(zip(_rows(printed), _rows(solved), strict=True)):
        table = "Table 2" if number else "Example 1"
        scenario = "p_c {p_c}, shares {alpha}/{beta}/{gamma}".format(**row) if number else "optimum"
        for figure in FIGURES:
            half_digit = 0.5 / 10 ** len(row[figure].partition(".")[2])
            yield _cell(table, scenario, figure, float(row[figure]), plan, half_digit)


def _percentages(
    base: Mapping[str, float | str], options: dict[str, Any]
) -> Iterator[dict[str, Any]]:
    """Yield the cells of Tables 3 to 6, which are changes in percent from Example 1."""
    printed = _read("sensitivity.csv")
    solved = sensitivity(base, printed["parameter"], printed["change_percent"], **options)
    plans = {(plan["parameter"], plan["change_percent"]): plan for plan in _rows(solved)}
    for row in _rows(printed):
        key = row["parameter"], int(row["change_percent"])
        corrected = key == _WRONG_ROW and all(
            isclose(plans[key][name], value, rel_tol=_ITS_PRECISION)
            for name, value in _ITS_OPTIMUM.items()
        )
        for figure in (f"{name}_percent" for name in FIGURES):
            place = f"Table {row['table']}", "{} {:+}%".format(*key), figure
            yield _cell(*place, float(row[figure]), plans[key], _PERCENT_TOLERANCE, corrected)


def _cell(
    table: str,
    scenario: str,
    figure: str,
    printed: float,
    plan: Mapping[Any, Any],
    tolerance: float,
    corrected: bool = False,
) -> dict[str, Any]:
    """Compare one `printed` figure with the computed `plan`, and return the row with its verdict.

    `corrected` says that the plan is the true optimum of the row that the paper has wrong.
    """
    if plan["status"] != "optimal":
        verdict = "mismatch"
    elif pd.isna(printed):
        verdict = "illegible"
    elif abs(plan[figure] - printed) <= tolerance:
        verdict = "match"
    else:
        verdict = "known_error" if corrected else "mismatch"
    return {
        "table": table,
        "scenario": scenario,
        "figure": figure,
        "published": printed,
        "computed": plan[figure],
        "tolerance": tolerance,
        "verdict": verdict,
        "note": _NOTES.get(verdict, plan["message"]),
    }


def _read(name: str) -> pd.DataFrame:
    return pd.read_csv(published.FOLDER / name, dtype=str)  # as text, to keep the printed digits


def _rows(frame: pd.DataFrame) -> list[dict[Any, Any]]:
    return frame.to_dict("records")
