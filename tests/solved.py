"""Results that several tests need, each solved once in a process."""

from functools import cache

from formulation import solve


@cache
def solved(parameters, *extensions):
    """IPOPT's result. A test that has changed the model or the solver must call `solve` itself."""
    return solve(parameters, extensions=extensions)
