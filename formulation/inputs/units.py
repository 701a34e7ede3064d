"""Reads the unit that a table gives beside a value.

The model has no fixed unit of time or money, so nothing is converted but a percentage. A unit that
would change what the number means is refused, with the arithmetic to write.
"""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from functools import lru_cache

from formulation.errors import InputError
from formulation.inputs.signs import SUPERSCRIPTS, AmbiguousError, with_carets
from formulation.inputs.values import Percentage, Quantity, is_scaling, number_for
from formulation.schema import Parameter

YEAR = "year"  # the paper's unit of time, and so the one that needs no conversion

# Each unit of time, with how many make a year, its words, and its Chinese characters.
_TIMES = {
    YEAR: (1, r"years?|yearly|yrs?|annual(?:ly)?|annum|p\.a|jahre?|ans?$|años?|anos?", "年"),
    "quarter": (4, "quarters?|quarterly|qtrs?", "季"),
    "month": (12, "months?|monthly|mo|mths?|monate?|mois|mes|meses", "月"),
    "week": (52, "weeks?|weekly|wks?|wochen?|semaines?|semanas?", "[周週](?!期)|星期"),
    "day": (365, "days?|daily|^d(?:[.]|\\^-1)?$|(?<=/)d|tage?|jours?|d[ií]as?", "[天日]"),
    "hour": (8760, "hours?|hourly|hrs?|^h(?:\\^-1)?$|(?<=/)h|stunden?|heures?|horas?", "小[时時]"),
    "minute": (525_600, "minutes?|^mins?$|(?<=/)min", "分[钟鐘]"),
}


def _words(latin: str, others: str) -> re.Pattern[str]:
    """Return a pattern for any of the `latin` words whole, or for `others` anywhere."""
    return re.compile(rf"(?<![a-z])(?:{latin})(?![a-z])|{others}", re.IGNORECASE)


_TIME = {name: _words(latin, chinese) for name, (_, latin, chinese) in _TIMES.items()}
_PERCENT = _words("per ?cent(?:age)?|pct", "%")
# A multiple such as thousands, or a change from the base value.
_SCALE = _words(
    r"thousands?|millions?|billions?|mn|bn|mio|lakhs?|crores?|bps?|basis points?|^k$"
    r"|[kmt] ?(?:usd|eur|gbp)|(?:usd|eur|gbp) ?[km]|tsd"
    r"|change|increase|decrease|delta|factor|multiplier|of base",
    r"000|10\^|1e[0-9]|(?<![a-z])[km][$€£¥]|[$€£¥] ?[km](?![a-z])|[‰‱¢Δ±万萬亿億]|千(?!克)",
)
_OTHER = _words(
    "units?|pcs|pieces?|items?|time|money|carbon|material|dollars?|usd|eur|euros?|gbp|twd|cny|rmb"
    "|kg|tons?|tonnes?|t?co2?e?|setups?|orders?|cycles?|runs?|share|fraction",
    "[$€£¥元件吨噸]|單位|单位|公斤",
)
_FILLERS = ("in", "per", "of", "/", "1", "calendar", "working", "business")
_LONGEST = 200  # characters at the end of a text, in which its unit is looked for
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")


def is_unit(text: str) -> bool:
    """Say whether a text is a unit and nothing else, such as `days` or `$ per unit`."""
    text = _plain(text).strip("()[] ")
    if re.search("[0-9]", re.sub(r"(?i)^1 ?/|co2|\^-?[0-9]|^[x\xd7']?1?,?000s?|^10\^", "", text)):
        return False  # a value, such as `55 days`
    words = [word for word in text.split() if word.lower() not in _FILLERS]
    patterns = (*_TIME.values(), _PERCENT, _SCALE, _OTHER)
    return bool(re.search(r"[^\d\s,.]", text) and words) and all(
        any(pattern.search(word) for pattern in patterns) for word in words
    )


def stated_unit(text: str) -> str:
    """Return the unit in `days`, `Periods (days)`, `Periods in days` or `Interest %`, or ""."""
    if is_unit(text):
        return text.strip()
    if units := [part for part in _BRACKETS.findall(_plain(text)) if is_unit(part)]:
        return " ".join(units)
    ending = re.search(r"(?:.*(?: in |, )|[^0-9]*(?=%))(.+)", _plain(text)[-_LONGEST:])
    return ending[1].strip(". ") if ending and is_unit(ending[1]) else ""


def unit_within(text: str) -> str:
    """Return the unit that a description states or implies, as `daily demand` does, or else ""."""
    if unit := stated_unit(text):
        return unit
    if re.search("[0-9]", text):  # `60 days` says where a value came from, and not its unit
        return ""
    return " ".join(m[0] for pattern in _TIME.values() if (m := pattern.search(_plain(text))))


def times_in(unit: str) -> list[str]:
    """Return the units of time that a text names."""
    return [name for name, pattern in _TIME.items() if _has(pattern, unit)]


@lru_cache  # each cell of a column asks
def changes_meaning(unit: str, time: str = YEAR) -> bool:
    """Say whether a number in this `unit` needs `in_unit`, if the data's unit of time is `time`."""
    return bool(set(times_in(unit)) - {time}) or _has(_PERCENT, unit) or _has(_SCALE, unit)


def suits(unit: str, parameter: Parameter) -> bool:
    """Say whether a parameter could be in this unit. A cost is neither in days nor in percent."""
    if _has(_PERCENT, unit):
        return parameter.unit in ("", "1", "1/time")
    return not (times_in(unit) and parameter.unit and "time" not in parameter.unit)


def unit_of(value: object, unit: str = "") -> str:
    """Return the `unit` that is stated beside a value, with any that its cell's format shows."""
    return joined(unit, value.unit) if isinstance(value, Quantity) else unit


def joined(*units: str) -> str:
    """Return one text for the units that several places state of one value."""
    return "; ".join(dict.fromkeys(part for unit in units for part in unit.split("; ") if part))


def in_unit(value: object, unit: str, parameter: Parameter, time: str = YEAR) -> object:
    """Return a value as it would be typed without its `unit`, so that 5 in `%` becomes `5%`.

    Raises `AmbiguousError` if the unit is a multiple, or has another unit of time than `time`.
    """
    if not changes_meaning(unit, time) or is_scaling(value):
        return value
    try:
        number = number_for(value)
    except InputError:
        return value  # which is reported when it is read
    typed = value.strip() if isinstance(value, str) else f"{number:.15g}"
    is_formatted = isinstance(value, Quantity) and changes_meaning(value.unit, time)
    stated = f"{typed} has the unit {unit!r}" + " in its number format" * is_formatted
    if _has(_SCALE, unit):
        raise AmbiguousError(
            f"{stated}, which is not converted. Remove the unit, and write"
            " the value in full, or a multiple of the base value such as *1.2."
        )
    for other in times_in(unit):
        per_year = _TIMES[other][0]
        is_converted = re.search(rf"[*/] ?({per_year}|360)\b", typed)
        if other != time and number and not is_converted:
            is_rate = "/time" in parameter.unit or re.search("/|per ", unit)
            term = typed if re.fullmatch(r"[\d.,%]+", typed) else f"({typed})"
            raise AmbiguousError(
                f"{stated}, but all the data must share one unit of time. If"
                f" that is years, write {term}{'*' if is_rate else '/'}{per_year}."
                f" If it is {other}s, remove the unit."
            )
    if not _has(_PERCENT, unit) or "%" in typed or isinstance(value, Percentage):
        return value
    if 0 < abs(number) < 1:
        raise AmbiguousError(
            f"{typed} in {unit!r} is ambiguous. Write {typed}% or {number * 100:.12g}%."
        )
    return f"{'+' * typed.startswith('+')}{number!r}%"


def shared_time(units: Mapping[Parameter, str]) -> str | None:
    """Return the unit of time that every period and rate among `units` states, as demand does."""
    stated = {tuple(times_in(unit)) for p, unit in units.items() if "time" in p.unit}
    times = stated.pop() if len(stated) == 1 else ()
    return times[0] if len(times) == 1 and any(p.symbol == "D" for p in units) else None


def unit_notes(units: Mapping[Parameter, str]) -> Iterable[str]:
    """Yield a note on the units that were taken on trust, if any could be a unit of time."""
    timed = {
        p.symbol: unit
        for p, unit in units.items()
        if times_in(unit) or ("time" in p.unit and unit and not re.search("time|^%$", unit))
    }
    if timed:
        listed = ", ".join(f"{symbol} in {unit}" for symbol, unit in timed.items())
        yield f"Units are not converted, so the rest of the data must agree with {listed}."


@lru_cache  # each cell of a column asks
def _has(pattern: re.Pattern[str], unit: str) -> bool:
    """Say whether the pattern is in any of the units that were `joined`. Some must match whole."""
    return any(pattern.search(part.strip("()[] ")) for part in _plain(unit).split("; "))


def _plain(text: str) -> str:
    return " ".join(normalised(text).split())


def normalised(text: str) -> str:
    """Return a text in Unicode's plainest form, but with its powers: 10³ does not become 103."""
    powers = re.sub(f"(?:(?<=10)|⁻)[{SUPERSCRIPTS}]+", lambda power: with_carets(power[0]), text)
    return unicodedata.normalize("NFKC", powers)
