"""The comparison with the paper's printed tables."""

import pandas as pd
from plants import EXAMPLE1, read_table

from formulation import load
from formulation.studies import (
    published,
    reproduce,
)


def test_packaged_figures_are_the_repositorys():
    assert load(published.EXAMPLE1) == EXAMPLE1
    table = pd.read_csv(published.FOLDER / "payment_terms.csv", dtype=str)
    assert table.to_dict("records") == read_table("payment_terms.csv")


def test_reproduce_counts():
    cells = reproduce(solver="closed-form")
    counts = cells.groupby(cells.figure.str.endswith("_percent")).verdict.value_counts()
    assert counts[False].to_dict() == {"match": 50}
    assert counts[True].to_dict() == {"match": 565, "illegible": 10, "known_error": 5}
    known = cells[cells.verdict == "known_error"]
    assert set(known.scenario) == {"s -50%"}
    assert known.note.str.contains("infeasible region").all()


def test_known_error_excuses_only_the_true_optimum():
    cells = reproduce(EXAMPLE1.replace(omega=501), solver="closed-form")
    assert set(cells[cells.scenario == "s -50%"].verdict) == {"mismatch"}
