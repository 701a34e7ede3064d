"""Turns the names and values that people type into checked parameters. It opens no data file.

- names.py finds the parameter that a name means, and values.py the number that a text means.
- signs.py rewrites a value's dashes, superscripts and currency as plain arithmetic.
- units.py reads the unit that a table states beside a value.
- rules.py has the rules between parameters, such as `N <= M`.
- topics.py has the topics that may be left out whole, such as carbon.
- checks.py applies all of these, and has `Parameters`, which holds only values that passed.
- declarations.py lets an extension add a parameter, and finds the extension that declares one.
- notebook.py formats parameters and results as tables for a notebook.
"""

from formulation.inputs.checks import Parameters

__all__ = ["Parameters"]
