"""Builds the Pyomo model of each region from checked parameters and extensions.

- loading.py turns a name, a path or a function into an extension. A user's own model is loaded as
  one too: it comes first, and extends an empty model. freeing.py and fixing.py are the extensions
  behind `--free` and `--fix`. None of them imports Pyomo, so bad input is reported at once.
- models.py builds a model: its parameters, its equations, the extensions, and the solved stocks.
- copies.py puts copies of a model on another, and chance.py gives the rows of a random parameter.
- answering.py turns a game into the follower's problem.
- apply.py runs the extensions on a model, and refuses two that conflict.
- formulas.py restates their logic and variable indices, and refuses a formula that is too deep.
- lifting.py finds the rules that the extensions have switched off, such as `N <= M`.
- conventions.py gives a user's own model its outline, and quantities.py lists what is reported.
- faults.py turns an exception in a user's code into a message with the file, line and fix.
- mistakes/ finds the statements that raise no exception but do not do what they seem to.
"""
