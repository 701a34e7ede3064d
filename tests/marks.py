"""Leave some cases of a test to `make test-slow`. The others keep it in `make test`."""

import pytest


def slow(*arguments):
    return pytest.param(*arguments, marks=pytest.mark.slow)


def slow_except(values, *quick):
    return [value if value in quick else slow(value) for value in values]
