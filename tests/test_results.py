"""A result cannot be changed, and can be sent to another process."""

import dataclasses
import pickle

import pytest
from plants import CASES

from formulation import solve


def test_results_are_immutable_and_can_be_pickled():
    result = solve(CASES["region4_1"], solver="closed-form")
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.profit = 0
    for mapping in (result.parameters, result.profit_terms, result.regions[0].bounds):
        with pytest.raises(TypeError):
            mapping["s"] = 0
    assert pickle.loads(pickle.dumps(result)) == result
