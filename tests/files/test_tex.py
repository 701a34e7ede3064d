"""Text as LaTeX keeps its meaning."""

import pytest

from formulation.files.tex import text


@pytest.mark.parametrize(
    ("typed", "latex"),
    [("10³", r"10\textsuperscript{3}"), ("CO₂", r"CO\textsubscript{2}"), ("1½", "1(U+00BD)")],
)
def test_a_raised_or_lowered_digit_does_not_become_a_plain_one(typed, latex):
    assert text(typed) == latex
