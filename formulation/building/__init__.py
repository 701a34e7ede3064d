"""From checked parameters and extensions to the Pyomo model of each region.

- loading.py turns a name, a path or a function into an extension. freeing.py is the one behind
  `--free`. Neither needs Pyomo, so bad input is reported at once.
- models.py builds a model: the parameters, then the paper's mathematics, then the extensions.
- apply.py runs the extensions on a model, and finds those that conflict.
- faults.py gives an exception in a user's code its file, line and fix.
- slips/ finds the statements that raise nothing but do not do what they seem to.
- stock.py warns of terms that still follow the paper's stock curve after it has been restated.
"""
