"""The descriptions of the parameters."""

import pytest

from formulation.schema import split_unit


@pytest.mark.parametrize(
    ("doc", "parts"),
    [("Shifts [hours]", ("Shifts", "hours")), ("[kg]", ("", "kg")), ("Of x[i]", ("Of x[i]", ""))],
)
def test_a_unit_in_a_doc_is_told_from_an_index(doc, parts):
    assert split_unit(doc) == parts
