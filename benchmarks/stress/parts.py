"""The parts of a model that a user writes. Each adds statements to a draw."""

from math import pi

from .draws import QUANTITIES, Draw, over, rounded
from .model import Decision, attribute

# How far a part may change each rate, as a share of it.
RATES = {"demand": 0.6, "decay": 2, "material_decay": 2, "defective_share": 1.5, "supply": 0.4}
TERMS = ("cost.setup", "cost.goods_holding", "cost.material", "emitted.production", "emissions")
PARAMETERS = ("S", "A", "c", "h1", "theta_f", "theta_m", "lambda", "D", "P", "M", "N")


def rate(draw: Draw) -> None:
    """A rate is scaled or added to, by a shape in time or in the stock."""
    name = draw.choice("demand", "demand", "demand", "decay", *RATES)
    draw.use("cycle", name)
    p, target = draw.plant, f"c.{name}"
    height = RATES[name] * draw.scale(0.05, 1) * draw.choice(-1, 1)

    def shape(constant: float = 0.1) -> str:
        return "" if draw.chance(constant) else f" * {draw.shape('c.t', draw.T)}"

    match draw.choice("scale", "scale", "add", "add", "grow", "switch"):
        case _ if name == "demand" and draw.chance(0.15):
            effect = draw.coefficient(height * p["D"] / draw.usual["peak_stock"] / 4)
            draw.state(target, "+=", f"{effect}{shape(0.5)} * c.stock")
        case "scale":
            draw.state(target, "*=", f"1 + {draw.coefficient(height)}{shape()}")
        case "add":
            usual = {"demand": p["D"], "supply": p["D"], "defective_share": 0.05}
            amount = draw.coefficient(height * usual.get(name, 0.05 / draw.T))
            draw.state(target, "+=", f"{amount}{shape()}")
        case "grow":
            draw.state(target, "*=", f"pyo.exp({draw.coefficient(height / draw.T)} * c.t)")
        case "switch":
            level = "0" if draw.chance(0.4) else draw.coefficient(max(1 + height, 0), 0.6)
            at = draw.time()
            during = draw.choice(
                f"c.t {draw.choice('>', '>=')} {at}",
                f"pyo.inequality({at}, c.t, {at} + {rounded(draw.T * draw.scale(0.03, 0.5))})",
            )
            draw.state(target, "*=", f"pyo.Expr_if({during}, {level}, 1)")


def term(draw: Draw) -> None:
    """A cost, an income, spending or emissions, with a shape in a quantity of the plan."""
    per_cycle = draw.stake * draw.T
    block, usual = draw.choice(
        ("cost", per_cycle),
        ("cost", per_cycle),
        ("income", per_cycle / 3),
        ("spending", draw.stake),
        ("emitted", draw.plant["S_hat"]),
    )
    amount = draw.coefficient(usual * draw.scale(0.03, 1.5) * draw.choice(1, 1, -0.5), 0.2)
    name = draw.choice(*QUANTITIES[:-1])
    shape = draw.shape(f"m.{name}", draw.usual[name])
    draw.state(draw.name(f"m.{block}.term"), "=", f"{amount} * {shape}")


def scaled_term(draw: Draw) -> None:
    """One of the paper's terms changes with a decision, or with a quantity of the plan."""
    target, name = draw.choice(*TERMS), draw.choice("T", "q_m", "output")
    share = draw.uniform(0.2, 0.9) * draw.choice(-1, -1, 1) / (20 if "material" in target else 1)
    cause = draw.lever() if draw.chance(0.7) else draw.shape(f"m.{name}", draw.usual[name])
    draw.state(f"m.{target}", "*=", f"1 + {rounded(share)} * {cause}")


def running_cost(draw: Draw) -> None:
    """A cost or emissions that are an integral, perhaps between two times."""
    draw.use("cycle")
    peak, p = draw.usual["peak_stock"], draw.plant
    level, usual = draw.choice(
        *[("c.stock", peak)] * 3,
        ("c.stock**2", peak**2),
        ("c.decay * c.stock", 0.1 * peak / draw.T),
        ("c.demand", p["D"]),
        ("c.material", draw.usual["q_m"]),
        ("c.defectives", 0.05 * draw.usual["output"]),
    )
    integrand = level if draw.chance(0.5) else f"{draw.shape('c.t', draw.T)} * {level}"
    limits = [draw.time() for _ in range(draw.choice(0, 1, 1, 2))]
    if len(limits) == 1 and draw.chance(0.5):
        limits.insert(0, "0")
    block, amount = draw.choice(*[("cost", draw.stake)] * 3, ("emitted", p["S_hat"] / draw.T))
    price = draw.coefficient(amount / usual * draw.scale(0.1, 3), 0.15)
    integral = f"c.integral({', '.join([integrand, *limits])})"
    draw.state(draw.name(f"m.{block}.running"), "=", f"{price} * {integral}")


def parameter(draw: Draw) -> None:
    """A parameter is freed, or follows a decision or the length of the cycle."""
    symbol = draw.choice(*PARAMETERS)
    draw.claim(symbol, *["base_decay"] * (symbol == "theta_f"))
    name = attribute(symbol)
    if draw.chance(0.4):
        free(draw, symbol, draw.plant[symbol] or 0.1 / draw.T ** ("theta" in symbol))
        return
    most = 0.3 if symbol in ("D", "c") else 0.9
    share = rounded(most * draw.scale(0.2, 1) * draw.choice(-1, 1))
    cause = draw.lever() if draw.chance(0.8) else draw.shape("m.T", draw.T)
    draw.state(f"m.{name}", "=", f"m.given.{name} * (1 + {share} * {cause})")


def free(draw: Draw, symbol: str, value: float) -> None:
    """Make a parameter a decision between bounds, of which one may be zero."""
    most = 0.99 / value if symbol == "lambda" else 1e3
    least = draw.choice(0, draw.uniform(0.2, 1)) if symbol not in ("D", "P") else 0.5
    ends = least * value, min(draw.choice(1.5, 5, 5, 1e3), most) * value
    draw.model.decisions[symbol] = Decision(abs(value), *sorted(map(rounded, ends)))
    if draw.chance(0.7):
        draw.unpriced.append(f"m.{attribute(symbol)}")


def constraint(draw: Draw) -> None:
    """A limit on a quantity. It may move with a decision, leave a gap, or have a kink."""
    name = draw.choice(*QUANTITIES)
    x, usual = f"m.{name}", draw.usual[name]
    spread = 1.1 if name == "emissions" else 2
    low, high = (rounded(usual * draw.scale(*ends)) for ends in ((1 / spread, 1), (1, spread)))
    at = draw.choice(low, high)
    other = draw.choice(*QUANTITIES[:4])
    both = f"{over(x, usual)}, {over(f'm.{other}', draw.usual[other])}"
    match draw.choice("room", "room", "room", "floor", "gap", "kink", "multiple"):
        case "room":
            extra = f" + {rounded(usual - low)} * {draw.lever()}" if draw.chance(0.4) else ""
            formula = f"{x} <= {low}{extra}"
        case "floor":
            formula = draw.choice(f"{x} >= {high}", f"{x} >= {high}", f"{x} == {at}")
        case "gap":
            wave = f"pyo.sin({rounded(2 * pi / draw.T / draw.scale(0.3, 1.5))} * m.T)"
            formula, usual = draw.choice(
                (f"({x} - {low}) * ({x} - {high}) >= 0", usual**2),
                (f"{wave} >= {draw.uniform(0, 0.9)}", 1),
            )
        case "kink":
            sense = draw.choice("<=", ">=")
            formula, usual = draw.choice(
                (f"abs({x} - {at}) {sense} {rounded((high - low) / 3)}", usual),
                (f"{draw.choice('maximum', 'minimum')}({both}) {sense} {draw.scale(0.6, 1.6)}", 1),
            )
        case _:
            count = draw.discrete(least=draw.choice(0, 1, 1))
            formula = f"{x} {draw.choice('==', '<=')} {rounded(usual / draw.scale(1, 3))} * {count}"
            if "<=" in formula:
                draw.unpriced.append(count)
    draw.state(draw.name("m.limit"), "holds", formula, usual if ">= 0" in formula else 0)


def disjunction(draw: Draw) -> None:
    """One of two or three sets of limits holds. One may keep a decision at zero."""

    def limit(sense: str, low: float, high: float) -> str:
        name = draw.choice(*QUANTITIES[:4])
        return f"m.{name} {sense} {rounded(draw.usual[name] * draw.scale(low, high))}"

    options = [[limit("<=", 0.3, 0.9)], [limit(">=", 1.1, 2.5)], [limit("==", 0.6, 1.6)]]
    options[1] += [limit("<=", 1.5, 4)] * draw.chance(0.4)
    size = 0.0
    if own := [name for name in draw.unpriced if name.startswith("m.x")]:
        name = draw.choice(*own)
        size = draw.model.decision(name).size
        least = rounded(size * draw.uniform(0.3, 1.5))
        options[:2] = [[f"{name} == 0"], [f"{name} >= {least}", limit("<=", 0.7, 2)]]
    text = ", ".join(f"[{', '.join(option)}]" for option in options[: draw.choice(2, 2, 3)])
    draw.state(draw.name("m.either"), "holds", f"[{text}]", size)


def spending(draw: Draw) -> None:
    """Each decision costs about what it is worth. Two may share a budget."""
    terms = []
    for name in draw.unpriced:
        decision = draw.model.decision(name)
        worth = draw.worth(name, max(decision.low, 0), min(decision.size, decision.high))
        price, u = rounded(worth * draw.scale(0.1, 1.5)), over(name, decision.size)
        if decision.low < 0 or not name.startswith("m.x"):
            cost = draw.choice(f"({u})**2", f"({u} - 1)**2", f"(({u})**2 - 1)**2")
        else:
            cost = draw.choice(
                u, u, u, f"({u})**2", f"({u})**2", f"({u})**{draw.uniform(0.5, 1.8)}"
            )
            if draw.chance(0.1):
                cost = f"({cost} + pyo.Expr_if({name} > 0, {draw.scale(0.05, 1)}, 0))"
        terms.append((draw.name("m.spending.decision"), price))
        draw.state(terms[-1][0], "=", f"{price} * {cost}", decision.size)
    if len(terms) > 1 and draw.chance(0.3):
        names, prices = zip(*terms, strict=True)
        budget = rounded(sum(prices) * draw.uniform(0.2, 1.2))
        draw.state("m.budget", "holds", f"{' + '.join(names)} <= {budget}")
