"""`grid` and `sample` make the scenarios that they are asked for."""

import numpy as np
from pytest import approx

from formulation.sweeps import grid, sample
from formulation.sweeps.designs import steps


def test_grid():
    table = grid({"p_c": range(2), "M": ["1/2", 1, "200%"]})
    assert table.to_numpy().tolist() == [[0, 0.5], [0, 1], [0, 2], [1, 0.5], [1, 1], [1, 2]]
    assert list(steps(0, 1, 11)) == [n / 10 for n in range(11)]
    assert list(steps(90 / 365, 10 / 365, 9)) == [days / 365 for days in range(90, 0, -10)]


def test_sample():
    ranges = {"p_c": (1, 3), "M": ("1/4", "1/2")}
    table = sample(ranges, 4000, seed=7)
    quartiles = table.quantile([0, 0.25, 0.75, 1]).to_numpy().T
    assert quartiles == approx(np.array([[1, 1.5, 2.5, 3], [0.25, 0.3125, 0.4375, 0.5]]), rel=0.03)
    assert abs(table.p_c.corr(table.M)) < 0.05
    assert sample(ranges, 10, seed=7).equals(table.head(10))
    assert not sample(ranges, 10, seed=8).equals(table.head(10))
