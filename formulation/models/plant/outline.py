"""What the plant says of itself to the search, the proof and the reports."""

from formulation.components.outline import Appendix, Outline
from formulation.models.accounts import HEADINGS, SYMBOLS, WEIGHTS, breakdowns_of
from formulation.regions import REGIONS, Region
from formulation.results import FIGURES, no_finite_optimum

_ON_THE_CYCLE = {
    "rising": "I_{1}",
    "falling": "I_{2}",
    "material": "I_{m}",
    "defectives": "J",
    "rejected": "J_{1}",
    "awaiting_rework": "J_{2}",
    "waiting": "B_{2}",
    "clearing": "B_{1}",
    "t0": "t_{0}",
    "production": r"\pi",
    "run_rate": r"\pi_{1}",
    "supply": "p",
    "deliveries": "v",
    "material_decay": r"\vartheta",
    "defective_share": r"\Lambda",
    "rework": r"\rho",
}


def _form_in(name: str, region: int) -> str:
    """Return the paper's name for an interest term in a region, such as IC_1m."""
    term = name.partition(".")[2]
    return getattr(REGIONS[region], term).__name__ if term in Region._fields[:-1] else ""


_APPENDIX = Appendix(
    opening=(
        "The model is that of Lu, Gu, Yang, Wang and Chen (IEEE Access, 2024,\n"
        r"doi 10.1109/\allowbreak ACCESS.\allowbreak 2024.\allowbreak 3393149),"
        " and ``Eq.'' refers to\ntheir equations."
    ),
    regions=(
        "Interest depends on where the credit periods end within the cycle. The problem is\n"
        "solved in each region, with its bounds and its terms, and the best plan is taken."
    ),
    symbols={
        **SYMBOLS,
        "good_rate": "G",
        "defectives": "Q_{d}",
        "defectives_held": "H_{2}",
        "material_held": "H_{m}",
        "cost.material_interest": r"\mathit{IC}_{m}",
        "cost.goods_interest": r"\mathit{IC}_{g}",
        "disposal_on_all_output": r"\chi",
        "clearing_share": r"\sigma_{0}",
        **{f"_cycle.{name}": symbol for name, symbol in _ON_THE_CYCLE.items()},
    },
    headings={"": HEADINGS[""], "region": "Interest, per cycle", **HEADINGS},
    form_in=_form_in,
)

OUTLINE = Outline(
    appendix=_APPENDIX,
    figures=FIGURES,
    breakdowns=breakdowns_of(WEIGHTS, FIGURES),
    quantities={"lot_size": "output", "peak_stock": "peak_stock"},
    goal="profit",
    scale="T",
    settled="t1",
    balance="stock_balance",
    bounds="region",
    rules="rule",
    implied=("rule.run_within_cycle",),
    limits={
        "long": "{trend} as the cycle grows without end. Give T a bound",
        "short": "{trend} as the cycle shrinks toward zero. Give T a bound",
        "long, of the goal": no_finite_optimum(endless=True),
        "short, of the goal": no_finite_optimum(endless=False),
        "idle": (
            "{trend} as the cycle grows without end while the run stays short, so the plant does"
            " best by never producing. Check that a sale pays, or give T a bound"
        ),
        "idle, by a decision": (
            "{trend} as {name} and the cycle grow without end while the run stays short, so the"
            " plant does best by never producing. Check that a sale pays, or give {name} a bound"
        ),
        "closing": (
            "{trend} as {name} shrinks toward zero, so the plant does best by closing down. Give"
            " {name} a lower bound to find the best plan that stays open"
        ),
    },
)
