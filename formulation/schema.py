"""One row of a table of parameters: its symbol, name, unit, domain and default."""

import keyword
import re
from dataclasses import dataclass, field
from enum import Enum


class Domain(Enum):
    """The values that a parameter may take, in the words of an error message."""

    REAL = "a number"
    NON_NEGATIVE = "at least 0"
    POSITIVE = "above 0"
    SHARE = "from 0 to 1"
    BELOW_ONE = "at least 0 and below 1"
    SWITCH = "0 or 1"

    def admits(self, value: float) -> bool:
        return {
            Domain.REAL: True,
            Domain.NON_NEGATIVE: value >= 0,
            Domain.POSITIVE: value > 0,
            Domain.SHARE: 0 <= value <= 1,
            Domain.BELOW_ONE: 0 <= value < 1,
            Domain.SWITCH: value in (0, 1),
        }[self]


@dataclass(frozen=True)
class Parameter:
    """One row of the table. A parameter with no default must be given."""

    symbol: str
    name: str
    unit: str
    domain: Domain = Domain.NON_NEGATIVE
    default: float | None = None
    meaning: str = ""  # in words, if a model means something else by it than its name says
    latex: str = field(default="", compare=False)  # if its `symbol` is no letter

    @property
    def words(self) -> str:
        """What it means, for a table or an axis."""
        return self.meaning or self.name.replace("_", " ")

    @property
    def attribute(self) -> str:
        """The symbol as Python can spell it: `lambda` is `lambda_`."""
        return self.symbol + "_" if keyword.iskeyword(self.symbol) else self.symbol


def split_unit(doc: str) -> tuple[str, str]:
    """The meaning and the unit in a Pyomo `doc`, such as "Length of the run [time]"."""
    match = re.fullmatch(r"(?:(.*) )?\[(.*)\]", doc, re.DOTALL)
    return (match[1] or "", match[2]) if match else (doc, "")
