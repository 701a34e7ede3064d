"""Value each cash flow at its own time, at discount_rate, in place of the interest terms."""

import pyomo.environ as pyo

from formulation import F1, ModelError, after_rates, cycle_of, parameter

INTEREST = ("interest_earned", "interest_charged", "material_interest", "goods_interest")


@parameter("discount_rate", "rate_of_discounting", unit="1/time", latex="r_{d}")
def extend(m: pyo.ConcreteModel) -> None:
    cycle_of(m)
    after_rates(m, discount_terms)  # so that the terms of every extension count


def discount_terms(c: pyo.Block) -> None:
    """Within a term, an integral counts at its own times, and the rest at time 0."""
    m = c.parent_block()
    if hasattr(c, "shipment"):
        raise ModelError(
            "discounting conflicts with buyer, whose costs are not stated at their own times."
            " Leave one of them out."
        )
    d = m.discount_rate
    bill = m.alpha * pyo.exp(d * m.l) + m.beta + m.gamma * pyo.exp(-d * m.M)
    worth = {"sales": pyo.exp(-d * m.N), "material": bill, "purchase": bill}
    # Profit divides by T, and d / (1 - e^(-d T)) turns a present value into a steady flow.
    annuity = m.T / F1(-d, m.T)
    terms = [*m.income.terms().items(), *m.cost.terms().items()]
    values = [
        0 if name in INTEREST else c.weighted(term, pyo.exp(-d * c.t)) for name, term in terms
    ]
    for (name, term), value in zip(terms, values, strict=True):
        term.expr = annuity * worth.get(name, 1) * value if name not in INTEREST else 0
