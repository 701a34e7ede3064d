"""The two ways to IPOPT. Each file has `NAME`, IPOPT's `VERSION`, and the function `solve`.

- by_cyipopt.py is taken wherever cyipopt can be imported.
- by_casadi.py is for the rest, such as Python 3.14. CasADi's wheel has an IPOPT of its own.
- problem.py has what both are given, and what they return.
"""

from importlib import import_module
from types import ModuleType


def binding() -> ModuleType:
    """Return the file that reaches IPOPT on this machine."""
    try:
        return import_module(f"{__name__}.by_cyipopt")
    except ImportError:
        return import_module(f"{__name__}.by_casadi")
