"""A warehouse of limited size. Run it with: formulation run plant.dat --with extension.py

This is ordinary Pyomo, and applies to every region. `m` has every parameter of the data file,
and t1, T, q_m, peak_stock, emissions and profit.
"""

import pyomo.environ as pyo

from formulation import parameter


# A parameter of your own can be given in the data file, set with --set, and swept.
@parameter("capacity", "warehouse_capacity", unit="units", default=600)
def extend(m: pyo.ConcreteModel) -> None:
    m.warehouse = pyo.Constraint(expr=m.peak_stock <= m.capacity)

    # Add a cost, per cycle:
    # m.cost.inspection = pyo.Expression(expr=0.1 * m.output)

    # Make a parameter a decision:
    # m.P.unfix()
    # m.P.bounds = (3000, 8000)
