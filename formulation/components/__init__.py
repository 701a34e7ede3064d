"""The Pyomo components that the model is written with. Nothing here is about inventory.

Plain Pyomo accepts many statements that do nothing, or do something other than they seem to. The
components here refuse or record them, so that no edit to the model is lost in silence.

- strict.py has the model, its blocks of terms, and the variables that stand for parameters.
- outline.py has what a model says of itself to the search, the proof and the reports.
- places.py records the file and line at which a user's code made a component.
- conditions.py restates logic and variable indices as `Expr_if`.
- depth.py refuses formulas that are nested too deep.
- domains.py lists the values that a discrete variable can take.
- piecewise.py has `maximum` and `minimum`.
- trees.py walks expression trees.
- algebraic.py checks that a model is of a kind that can be solved, exported and certified.
"""

from formulation.components.strict import Expression, Terms, Var

__all__ = ["Expression", "Terms", "Var"]
