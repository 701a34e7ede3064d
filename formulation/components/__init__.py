"""The Pyomo building blocks that the model is written with. They know no inventory.

Plain Pyomo accepts many statements that do nothing, or something else than they seem to. The
components here refuse them or record them, so that no edit to the model is lost in silence.

- strict.py has the model, its blocks of terms, and the variables that stand for parameters.
- places.py notes the file and line at which a user's code made a component.
- trees.py walks expression trees.
- algebraic.py says which models can be solved, exported and certified.
"""

from formulation.components.strict import Terms

__all__ = ["Terms"]
