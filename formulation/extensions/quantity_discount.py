"""Pay less for everything in an order of at least discount_quantity."""

import pyomo.environ as pyo

from formulation import parameter


@parameter("discount", "share_off_material_cost", unit="1", domain="share", latex=r"\phi")
@parameter("discount_quantity", "least_discounted_order", unit="material", latex="q_{0}")
def extend(m: pyo.ConcreteModel) -> None:
    if hasattr(m.cost, "material_interest"):  # a plant orders material, and a retailer goods
        order, terms = m.q_m, (m.cost.material, m.cost.material_interest)
    else:
        order, terms = m.output, (m.cost.purchase, m.cost.interest_charged)
    share_paid = pyo.Expr_if(order >= m.discount_quantity, 1 - m.discount, 1)
    for term in terms:
        term.expr *= share_paid
