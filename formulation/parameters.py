"""The model's parameters, as one table. Data files, checks and the Pyomo model all follow it."""

from formulation.schema import Domain, Parameter

# fmt: off
TABLE = (
    # Production and demand
    Parameter("P",       "production_rate",             "units/time", Domain.POSITIVE),
    Parameter("D",       "demand_rate",                 "units/time", Domain.POSITIVE),
    Parameter("S",       "setup_cost",                  "money"),
    Parameter("A",       "ordering_cost",               "money"),
    Parameter("c_m",     "material_unit_cost",          "money/material"),
    Parameter("c",       "production_unit_cost",        "money/unit"),
    Parameter("s",       "selling_price",               "money/unit"),
    Parameter("r",       "material_per_unit",           "material/unit"),
    Parameter("k",       "disposal_unit_cost",          "money/unit"),
    Parameter("lambda",  "defective_share",             "1", Domain.BELOW_ONE),
    # Stock
    Parameter("h1",      "good_holding_cost",           "money/unit/time"),
    Parameter("h2",      "defective_holding_cost",      "money/unit/time"),
    Parameter("h_m",     "material_holding_cost",       "money/material/time"),
    Parameter("theta_f", "product_decay_rate",          "1/time"),
    Parameter("theta_m", "material_decay_rate",         "1/time"),
    # Payment
    Parameter("alpha",   "advance_share",               "1", Domain.SHARE),
    Parameter("beta",    "cash_share",                  "1", Domain.SHARE),
    Parameter("gamma",   "credit_share",                "1", Domain.SHARE),
    Parameter("I_c",     "interest_charged",            "1/time"),
    Parameter("I_e",     "interest_earned",             "1/time"),
    Parameter("l",       "advance_period",              "time"),
    Parameter("M",       "supplier_credit_period",      "time"),
    Parameter("N",       "customer_credit_period",      "time"),
    # Carbon
    Parameter("S_hat",   "setup_emissions",             "carbon"),
    Parameter("A_hat",   "ordering_emissions",          "carbon"),
    Parameter("c_hat",   "production_unit_emissions",   "carbon/unit"),
    Parameter("c_m_hat", "material_unit_emissions",     "carbon/material"),
    Parameter("h1_hat",  "good_holding_emissions",      "carbon/unit/time"),
    Parameter("h2_hat",  "defective_holding_emissions", "carbon/unit/time"),
    Parameter("h_m_hat", "material_holding_emissions",  "carbon/material/time"),
    Parameter("k_hat",   "disposal_unit_emissions",     "carbon/unit", default=0),
    Parameter("p_c",     "carbon_price",                "money/carbon"),
    Parameter("omega",   "emission_quota",              "carbon/time"),
    # 1 gives the paper's numbers and 0 its Eq. (9): see docs/discrepancies.md
    Parameter("disposal_on_all_output", "disposal_on_all_output", "1", Domain.SWITCH, default=0),
)
# fmt: on
