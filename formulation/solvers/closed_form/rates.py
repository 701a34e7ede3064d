"""What each of a cycle's amounts costs and emits. None of it depends on the plan."""

from collections.abc import Mapping

import numpy as np

from formulation.solvers.batch import Array

Plants = Mapping[str, Array]  # each parameter's values, by symbol
Rates = Mapping[str, Array]  # money or carbon per unit, by the names in `Cycle.amounts`


def costs(p: Plants) -> dict[str, Rates]:
    """Eqs. (9) to (16), with interest earned as a negative cost."""
    draw = p["r"] * p["P"]
    interest = p["c_m"] * p["I_c"] * draw
    return {
        "interest_earned": {"sales_banked": -p["gamma"] * p["s"] * p["I_e"] * p["D"]},
        "setup": {"cycle": p["S"]},
        "ordering": {"cycle": p["A"]},
        "material": {"material": p["c_m"] * draw},
        "production": {"output": p["c"] * p["P"]},
        "disposal": {"output": p["k"] * disposed_share(p) * p["P"]},
        "goods_holding": {"goods_held": p["h1"]},
        "defective_holding": {"output_held": p["h2"] * p["lambda"] * p["P"]},
        "material_holding": {"material_held": p["h_m"] * draw},
        "material_interest": {
            "material": interest * (p["alpha"] * (p["M"] + p["l"]) + p["beta"] * p["M"]),
            "material_held": interest * (p["alpha"] + p["beta"]),
            "material_overdue": interest * p["gamma"],
        },
        "goods_interest": {"goods_financed": p["c"] * p["I_c"]},
    }


def emitted(p: Plants) -> dict[str, Rates]:
    """Eq. (25)."""
    draw = p["r"] * p["P"]
    return {
        "setup": {"cycle": p["S_hat"]},
        "ordering": {"cycle": p["A_hat"]},
        "material": {"material": p["c_m_hat"] * draw},
        "production": {"output": p["c_hat"] * p["P"]},
        "disposal": {"output": p["k_hat"] * p["lambda"] * p["P"]},
        "goods_holding": {"goods_held": p["h1_hat"]},
        "defective_holding": {"output_held": p["h2_hat"] * p["lambda"] * p["P"]},
        "material_holding": {"material_held": p["h_m_hat"] * draw},
    }


def net_rates(p: Plants) -> Rates:
    """All costs, and emissions at the carbon price."""
    carbon = {name: p["p_c"] * rate for name, rate in combined(*emitted(p).values()).items()}
    return combined(*costs(p).values(), carbon)


def combined(*terms: Rates) -> Rates:
    """The sum of the terms' rates, amount by amount."""
    rates: dict[str, Array] = {}
    for term in terms:
        for name, rate in term.items():
            rates[name] = rates[name] + rate if name in rates else rate
    return rates


def disposed_share(p: Plants) -> Array:
    return np.where(p["disposal_on_all_output"] == 1, 1.0, p["lambda"])


def takings(p: Plants) -> Array:
    """The part of profit that no plan changes."""
    return p["s"] * p["D"] + p["p_c"] * p["omega"]
