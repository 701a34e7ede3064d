"""What each quantity is called on an axis, with its unit."""

from collections.abc import Mapping, Sequence

from formulation.parameters import Parameter

FIGURE_LABELS = {
    "profit": "Profit [money/time]",
    "emissions": "Emissions [carbon/time]",
    "t1": "Production run t1 [time]",
    "T": "Cycle length T [time]",
    "q_m": "Material order q_m [material]",
}


def labels_for(table: Sequence[Parameter]) -> Mapping[str, str]:
    """By column of a sweep."""
    labels = dict(FIGURE_LABELS)
    for p in table:
        words = "" if p.name == p.symbol else p.name.replace("_", " ")
        name = f"{words[:1].upper()}{words[1:]} {p.symbol}".strip()
        unit = {"": "", "1": " [-]"}.get(p.unit, f" [{p.unit}]")
        labels[p.symbol] = name + unit
        labels[f"optimal_{p.symbol}"] = f"Optimal {p.symbol}{unit}"
    return labels


def shortened(text: object, length: int = 36) -> str:
    """A user's text on one line, short enough to leave room for the picture."""
    line = "".join(c if c.isprintable() else " " for c in str(text))
    return line if len(line) <= length else line[: length - 1] + "\N{HORIZONTAL ELLIPSIS}"


def number(value: float, digits: int = 6) -> str:
    """So many significant digits, or a whole number in full."""
    whole = 10 ** (digits - 1) <= abs(value) < 1e12
    return f"{value:z,.0f}" if whole else f"{value:z,.{digits}g}"
