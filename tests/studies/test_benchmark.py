"""The comparison of the two solvers."""

import pandas as pd
import pytest
from plants import EXAMPLE1

from formulation import model
from formulation.studies import (
    benchmark,
    random_plants,
)


@pytest.fixture
def dearer_setups(monkeypatch):
    """An edit to model.py, which only IPOPT sees."""

    def add_trade(m, original=model.add_trade):
        original(m)
        m.cost.setup.expr = 1.001 * m.S

    monkeypatch.setattr(model, "add_trade", add_trade)


@pytest.mark.slow
def test_benchmark_agrees_on_random_plants():
    rows = benchmark(random_plants(56))
    assert rows.agrees.all()
    assert rows.profit_difference.max() < 1e-8
    assert set(rows.ipopt_region) == set(range(1, 8))


@pytest.mark.slow
def test_benchmark_sees_an_edited_model(dearer_setups):
    assert not benchmark(random_plants(3)).agrees.any()
    assert list(benchmark(EXAMPLE1).agrees) == [False, False, True, False, False, False, False]


def test_benchmark_without_a_finite_optimum():
    [row] = benchmark(pd.DataFrame({"S": [0], "A": [0], "p_c": [0]})).itertuples()
    assert (row.ipopt_status, row.agrees) == ("no_finite_optimum", True)
