"""Lets an extension declare a parameter, and finds the extensions that declare a given one.

A data file may hold a parameter of a built-in extension before that extension is asked for. So
declarations are also read from an extension's source, without running it.
"""

import ast
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from formulation.errors import InputError
from formulation.inputs.rules import RULES, SHARES, Rule
from formulation.inputs.values import number_for
from formulation.parameters import TABLE
from formulation.schema import Domain, Parameter
from formulation.symbols import checked

Extend: TypeAlias = Callable[[Any], object]
_Function = TypeVar("_Function", bound=Extend)

# The file of each built-in extension, by its name.
BUILT_IN = {
    path.stem: path for path in sorted((Path(__file__).parents[1] / "extensions").glob("[a-z]*.py"))
}

# A sweep's table uses these names for its columns, so no new parameter may take one.
_RESERVED = {"scenario", "status", "message"}


class Declared(tuple[Parameter, ...]):
    """The parameters that some extensions declare, and the rules of the data that they lift.

    Which rules they lift shows only once they have run on a model. So `find_lifted` is called with
    a plant's values, and only when that is first asked. `model` names any other model than the
    paper's, which has no parameters but these. It is "" for the paper's.
    """

    model: str
    _find_lifted: Callable[[Mapping[str, float]], frozenset[str]] | None
    _lifted: frozenset[str]

    def __new__(
        cls,
        rows: Iterable[Parameter] = (),
        find_lifted: Callable[[Mapping[str, float]], frozenset[str]] | None = None,
        lifted: frozenset[str] = frozenset(),
        model: str = "",
    ) -> "Declared":
        declared = super().__new__(cls, rows)
        declared._find_lifted, declared._lifted, declared.model = find_lifted, lifted, model
        return declared

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy has what is known so far, and not the extensions, which may not be copyable."""
        return Declared, (tuple(self), None, self._lifted, self.model)

    @staticmethod
    def of(rows: Iterable[Parameter]) -> "Declared":
        return rows if isinstance(rows, Declared) else Declared(rows)

    def with_more(self, rows: Iterable[Parameter]) -> "Declared":
        return Declared((*self, *rows), self._find_lifted, self._lifted, self.model)

    def unchecked(self) -> "Declared":
        """Return a copy that asks no rule of the data."""
        return Declared(self, None, frozenset(rule.name for rule in RULES), self.model)

    @property
    def table(self) -> tuple[Parameter, ...]:
        """All the parameters: the paper's, unless the model is a user's own, and then these."""
        return (*self,) if self.model else (*TABLE, *self)

    @cached_property
    def of_paper(self) -> frozenset[str]:
        """The symbols of the paper's parameters that the model has. Only these have topics."""
        own = {(row.symbol, row.name) for row in self.table}
        return frozenset(row.symbol for row in TABLE if (row.symbol, row.name) in own)

    @property
    def has_shares(self) -> bool:
        """Whether the model has the paper's shares of a payment, which add up to 1."""
        return self.of_paper.issuperset(SHARES)

    @property
    def rules(self) -> tuple[Rule, ...]:
        """The paper's rules. Another model has only that of the shares, if it has those."""
        if not self.model:
            return RULES
        return tuple(rule for rule in RULES if rule.symbols == SHARES and self.has_shares)

    def lifted(self, values: Mapping[str, float]) -> frozenset[str]:
        """Return the names of the rules that the data need not keep."""
        if self._find_lifted is not None:
            self._lifted, self._find_lifted = self._find_lifted(values), None
        return self._lifted


def parameter(
    symbol: str,
    name: str = "",
    *,
    unit: str = "",
    domain: str = "non_negative",
    default: float | None = None,
    latex: str = "",
) -> Callable[[_Function], _Function]:
    """Decorate `extend` or `formulate` to give it `m.<symbol>`, from the data file or `--set`.

    `domain` is "real", "non_negative", "positive", "share", "below_one" or "switch". `latex` is
    its symbol in the appendix, tables and pictures.
    """
    if not isinstance(symbol, str) or not symbol.isidentifier() or symbol.startswith("_"):
        raise InputError(f'{symbol!r} cannot name a parameter. Write @parameter("capacity").')
    if symbol in _RESERVED:
        raise InputError(f"the model already has {symbol}. Choose another name.")
    if domain.upper() not in Domain.__members__:
        domains = ", ".join(Domain.__members__).lower()
        raise InputError(f"there is no domain {domain!r}. Choose one of {domains}.")
    shown = latex and checked(latex)
    row = Parameter(symbol, name or symbol, unit, Domain[domain.upper()], default, latex=shown)
    if default is not None and not row.domain.admits(number_for(default)):
        raise InputError(f"the default of {symbol} must be {row.domain.value}, not {default}.")
    return declares(row)


def paper_parameters(symbols: str, **meanings: str) -> Callable[[_Function], _Function]:
    """Decorate `formulate` to give it these of the paper's parameters, as in "D S h1".

    They keep their names, units, domains and topics. `meanings` has other words for some of them.
    """
    rows = {row.symbol: row for row in TABLE}
    if unknown := [symbol for symbol in (*symbols.split(), *meanings) if symbol not in rows]:
        raise InputError(
            f"the paper has no parameter {unknown[0]}. Declare it with @parameter, or choose from"
            f" {', '.join(rows)}."
        )
    wanted = dict.fromkeys((*symbols.split(), *meanings))
    return declares(*(replace(rows[s], meaning=meanings.get(s, "")) for s in wanted))


def declares(*rows: Parameter) -> Callable[[_Function], _Function]:
    """Return a decorator that adds these parameters to those of a function."""

    def declare(extend: _Function) -> _Function:
        vars(extend)["parameters"] = (*rows, *getattr(extend, "parameters", ()))
        return extend

    return declare


@cache
def built_in_parameters() -> dict[str, Parameter]:
    """Return the parameters of all built-in extensions, by symbol.

    They are read from the source, so the arguments of each `@parameter` there must be literals.
    """

    def collected(m: Any) -> None:
        """Stands in for the extensions, to collect what they declare."""

    for path in BUILT_IN.values():
        statements = ast.parse(path.read_bytes()).body
        for node in (each for s in statements for each in getattr(s, "decorator_list", ())):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "parameter":
                options = {str(each.arg): ast.literal_eval(each.value) for each in node.keywords}
                parameter(*map(ast.literal_eval, node.args), **options)(collected)
    return {row.symbol: row for row in vars(collected)["parameters"]}


def unused_note(symbols: Iterable[str]) -> str:
    """Return the note on parameters of built-in extensions that are given, but not in use."""
    by_owner: dict[str, list[str]] = {}
    for symbol in symbols:
        by_owner.setdefault(" or ".join(declaring(symbol)), []).append(symbol)
    listed = "; ".join(f"{', '.join(own)} (for {owner})" for owner, own in by_owner.items())
    return f"not used without its extension: {listed}. To use one, add it with --with."


def declaring(name: str, *folders: Path) -> dict[str, bool]:
    """Return each extension or model that declares the parameter `name`, and whether it is a model.

    The built-in extensions are searched, and so are the Python files in `folders`.
    """
    files = BUILT_IN | {str(path): path for folder in folders for path in folder.glob("*.py")}
    declaration = re.compile(rf"parameter\(\s*['\"]{re.escape(name)}['\"]", re.IGNORECASE)
    found = {}
    for label, path in files.items():
        with suppress(OSError):
            text = path.read_text("utf-8", errors="replace") if path.is_file() else ""
            if declaration.search(text):
                found[label] = "def formulate(" in text
    return found
