"""The random plants are seeded, and cover every region and two peaks."""

import numpy as np
import pytest
from oracle import simulate
from plants import EXAMPLE1
from pytest import approx

from formulation import Parameters
from formulation.studies import (
    random_plants,
)
from formulation.sweeps import sweep


def test_random_plants_are_seeded_and_cover_every_region():
    plants = random_plants(200, seed=3)
    assert plants.head(20).equals(random_plants(20, seed=3))
    assert not plants.head(20).equals(random_plants(20, seed=4))
    solved = sweep(EXAMPLE1, plants, solver="closed-form")
    assert set(solved.status) == {"optimal"}
    assert solved.region.value_counts().reindex(range(1, 8)).min() >= 10
    assert solved.region[3::4].isin([1]).mean() == approx(0.5, abs=0.25)  # either peak can win


@pytest.mark.slow
def test_every_fourth_plant_has_two_peaks():
    for row in random_plants(20)[3::4].to_dict("records"):
        plant = Parameters(row)
        profit = [simulate(plant, t1).profit for t1 in plant["N"] * np.geomspace(0.02, 30, 25)]
        assert (np.diff(np.sign(np.diff(profit))) < 0).sum() == 2
