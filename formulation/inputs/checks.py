"""Checks a complete set of parameters, and reports all of its problems at once."""

import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from formulation.errors import InputError
from formulation.inputs.declarations import Declared, built_in_parameters, unused_note
from formulation.inputs.names import parameter_for
from formulation.inputs.notebook import table_html
from formulation.inputs.rules import SHARES, out_of_range
from formulation.inputs.topics import explain_missing, left_out_of, missing_from, not_needed
from formulation.inputs.values import changed_to, is_scaling, number_for
from formulation.schema import Parameter

_INFINITE = re.compile(r"\+?(\.?inf(inity|inite)?|\\infty|∞)", re.IGNORECASE)


class Parameters(Mapping[str, float]):
    """Checked, read-only parameter values, by symbol. Raises `InputError` if any is wrong.

    `declared` has the parameters of the extensions in use. If it is None, `values` may include the
    parameters of any built-in extension. A topic that `values` leave out whole is switched off.

    `spare` names parameters of built-in extensions that came from a data file. One file may serve
    several models, so a copy for a model that does not declare them leaves them out, and warns.
    """

    __slots__ = ("_declared", "_spare", "_stated", "_values")

    def __init__(
        self,
        values: Mapping[str, float | str],
        declared: Sequence[Parameter] | None = None,
        *,
        spare: Iterable[str] = (),
    ) -> None:
        if declared is None:
            declared = with_built_in(values, getattr(values, "declared", ()))
        self._declared = Declared.of(declared)
        if isinstance(values, Parameters) and values.declared.model and not self._declared.model:
            raise InputError(
                f"These parameters are for the model {values.declared.model}."
                " Give it as model= here too."
            )
        self._spare = frozenset((*spare, *getattr(values, "_spare", ())))
        own = {parameter.symbol for parameter in self.table}
        entries = entries_of(values)
        if unused := [e.name for e in entries if e.name in self._spare - own]:
            warnings.warn(f"Of the data, {unused_note(unused)}", stacklevel=3)
        self._stated = resolve(self._declared, (e for e in entries if e.name not in unused))
        complete = self._stated | not_needed(self._stated, self._declared.of_paper)
        self._values = {p.symbol: complete[p.symbol] for p in self.table}

    def __getitem__(self, symbol: str) -> float:
        return self._values[symbol]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __hash__(self) -> int:
        return hash(frozenset(self._values.items()))

    def __repr__(self) -> str:
        return f"Parameters({self._values})"

    def replace(self, **changes: float | str) -> "Parameters":
        """Return a checked copy with some values changed: `p.replace(M="55/365", lambda_=0.1)`."""
        declared = with_built_in(changes, self.declared)
        values = resolve(declared, entries_of(self), entries_of(changes))
        return Parameters(values, declared, spare=self._spare - changes.keys())

    @property
    def declared(self) -> Declared:
        """The parameters that extensions add to the model's own."""
        return self._declared

    @property
    def table(self) -> tuple[Parameter, ...]:
        """The symbol, name, unit, domain and default of each parameter."""
        return self.declared.table

    @property
    def left_out(self) -> tuple[str, ...]:
        """The topics that the plant has none of, such as "carbon", as the data left them out."""
        return left_out_of(self._stated, self.declared.of_paper)

    @property
    def stated(self) -> dict[str, float]:
        """The values, without those that only switch off a topic that was left out."""
        return dict(self._stated)

    @property
    def warnings(self) -> tuple[str, ...]:
        """A message for each assumption of the paper that these values break but can do without."""
        if self.declared.model or self["s"] > self["c"] or "prices" in self.left_out:
            return ()
        return (f"The paper assumes s > c, but s = {self['s']:g} and c = {self['c']:g}.",)

    @property
    def obeys_rules(self) -> bool:
        """Whether the values keep every rule, as they must unless an extension lifts it."""
        return not any(_broken_rules(self, self.declared))

    def _repr_html_(self) -> str:
        return table_html(
            {"symbol": p.symbol, "name": p.name, "value": self[p.symbol], "unit": p.unit}
            for p in self.table
            if p.symbol in self._stated
        )


class Entry(NamedTuple):
    """A name and a value as they were typed. `place` says where, for error messages."""

    name: str
    value: object
    place: str = ""
    unit: str = ""  # as a table states it beside the value


def entries_of(values: Mapping[str, object]) -> list[Entry]:
    if isinstance(values, str | Path):
        raise InputError(f"give names and values, not a path. Read it with load({str(values)!r}).")
    stated = values.stated if isinstance(values, Parameters) else values
    return [Entry(str(name), value) for name, value in stated.items()]


def with_built_in(names: Iterable[str], declared: Sequence[Parameter]) -> Declared:
    """Return `declared`, followed by the built-in extensions' parameters that are in `names`."""
    known = {parameter.symbol for parameter in Declared.of(declared).table}
    unknown = dict.fromkeys(str(name).lower() for name in names if name not in known)
    rows = (built_in_parameters().get(name) for name in unknown if name not in known)
    return Declared.of(declared).with_more(filter(None, rows))


def resolve(
    declared: Sequence[Parameter], *layers: Iterable[Entry], source: str = ""
) -> dict[str, float]:
    """Return the values of the model's parameters and those `declared`, or raise `InputError`.

    Each layer is a list of entries, such as a data file or the `--set` options, and a later layer
    overrides or scales an earlier one. `source` is the data file's path. A parameter that is left
    out takes its default. If one of alpha, beta and gamma is left out, it is 1 less the other two.
    The parameters of a topic that is left out whole are not in the result.
    """
    declared = Declared.of(declared)
    table = declared.table
    rows = {parameter.symbol: parameter for parameter in table}
    problems: list[str] = []
    given: dict[str, Entry] = {}
    changed: dict[str, object] = {}  # the earlier value of each that a later layer gives
    for depth, layer in enumerate(layers):
        entries = _by_symbol(layer, table, Path(source).parent, problems)
        if depth:
            changed |= {s: given[s].value if s in given else rows[s].default for s in entries}
        given |= entries

    spare = not_needed(given, declared.of_paper)
    needed = [p for p in table if p.symbol not in spare]
    values = {p.symbol: number_for(p.default) for p in needed if p.default is not None}
    for symbol, entry in given.items():
        try:
            values[symbol] = _checked(rows[symbol], entry.value, changed)
        except InputError as error:
            problems.append(_at(entry.place, f"{symbol}: {error}"))

    if missing := missing_from(given, declared):
        firm = "model" if declared.model else "plant"
        problems.append(_at(source, explain_missing(missing, declared.of_paper & {*given}, firm)))
    shares = [values[share] for share in SHARES if share in values]
    if len(shares) == len(SHARES) - 1 and declared.has_shares:
        values |= {share: max(0.0, 1 - sum(shares)) for share in SHARES if share not in given}

    broken = list(_broken_rules(values, declared))
    lifted = declared.lifted(values) if broken and not problems else ()
    for _, symbols, problem in (each for each in broken if each[0] not in lifted):
        places = dict.fromkeys(given[symbol].place for symbol in symbols if symbol in given)
        problems.append(_at(" and ".join(filter(None, places)), problem))
    if problems:
        raise InputError(*problems)
    return {symbol: values[symbol] for symbol in rows if symbol not in spare}


def _by_symbol(
    entries: Iterable[Entry], table: Sequence[Parameter], folder: Path, problems: list[str]
) -> dict[str, Entry]:
    """Return the entries by symbol. Unknown names and contradictions are added to `problems`."""
    found: dict[str, Entry] = {}
    for entry in entries:
        try:
            symbol = parameter_for(entry.name, table, folder).symbol
            first = found.setdefault(symbol, entry)
            if first.value is not entry.value and _differ(first.value, entry.value):
                where = f" at {first.place}" if first.place else ""
                raise InputError(
                    f"{symbol} is given as {entry.value}, and as {first.value}{where}. Keep one."
                )
        except InputError as error:
            problems.append(_at(entry.place, str(error)))
    return found


def _differ(one: object, other: object) -> bool:
    if is_scaling(one) or is_scaling(other):
        return one != other
    return number_for(one) != number_for(other)


def _checked(parameter: Parameter, value: object, changed: Mapping[str, object]) -> float:
    """Return a parameter's number. If it is in `changed`, `value` may scale the one there."""
    if parameter.symbol == "P" and _INFINITE.fullmatch(str(value).strip()):
        raise InputError(
            "the production rate must be finite. For an EOQ, give a P that is a million times D, or"
            " leave P out and use --model retailer."
        )
    if parameter.symbol in changed:
        base = changed[parameter.symbol] if is_scaling(value) else None
        number = changed_to(value, None if base is None else number_for(base), parameter.domain)
    else:
        number = number_for(value)
    if not parameter.domain.admits(number):
        raise InputError(out_of_range(parameter, number))
    return number


def _broken_rules(
    values: Mapping[str, float], declared: Declared
) -> Iterator[tuple[str, tuple[str, ...], str]]:
    """Yield the name, symbols and message of each broken rule, but none that lacks a value."""
    for name, symbols, holds, explain in declared.rules:
        known = [values[symbol] for symbol in symbols if symbol in values]
        if len(known) == len(symbols) and not holds(*known):
            yield name, symbols, explain(*known)


def _at(place: str, problem: str) -> str:
    return f"{place}: {problem}" if place else problem
