"""Writes the model as a LaTeX appendix for a paper, with a document that displays it."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import groupby
from pathlib import PurePath
from typing import Any

import pyomo.environ as pyo

from formulation.building.loading import Extension, names_of
from formulation.building.models import build_models, build_unextended
from formulation.building.quantities import named_parts
from formulation.cases.disjunctions import is_indicator
from formulation.components.depth import within_recursion_limit
from formulation.components.domains import is_integer, values_of
from formulation.components.outline import outline_of
from formulation.components.strict import (
    GivenValue,
    ParameterVar,
    copies_in,
    copy_of,
    label,
    parameters_of,
)
from formulation.components.ties import source_of
from formulation.errors import ModelError
from formulation.exports import optimum
from formulation.exports.formulas import number
from formulation.exports.notation import Notation, code, symbols_of
from formulation.exports.statement import CYCLE, Line, Statement, split_source
from formulation.files.tex import printed_width, text
from formulation.inputs import Parameters
from formulation.results import OBJECTIVE, Result
from formulation.schema import split_unit
from formulation.symbols import spelt

DECAY = r"F_{1}(a, x) = \frac{e^{a x} - 1}{a}, \qquad F_{2}(a, x) = \frac{e^{a x} - a x - 1}{a^{2}}"

_FORMULA, _NOTE, _NUMBER = 0.53, 0.39, 0.08  # the shares of a line that an equation's parts take
_NOTATION = 0.09, 0.19, 0.33, 0.23, 0.16  # likewise for a symbol, name, meaning, unit and value
_DOCUMENT = r"""\documentclass[10pt]{article}
\usepackage[margin=1in]{geometry}
\usepackage{amsmath,array,booktabs,longtable}
\begin{document}
\appendix
\input{model-appendix}
\end{document}
"""
_ACROSS = 6  # columns of numbers that fit on a page
_NARROW = 30  # characters, which surely fit in the column for formulas
_OPENING = r"""% It needs \usepackage{amsmath,array,booktabs,longtable}, and a page of one column.
\section{The model}"""
_OF_STOCKS = """A stock is 0 outside the span of its equation. No span ends before it starts, and no
stock is negative. An integral covers only times $t$ within the cycle, and is 0 if its upper limit
is below its lower one."""


def latex_files(
    models: Mapping[int, pyo.ConcreteModel],
    parameters: Parameters,
    extensions: Sequence[Extension],
    title: str,
    result: Result | None,
) -> dict[str, str]:
    """Return the text of both files, by name. `title` is a comment in the first line of each.

    The appendix ends with the `result`, if the model could be solved.
    """
    with within_recursion_limit(models.values()):
        sections = [_OPENING, *_appendix(models, parameters, extensions, result)]
        appendix = "\n".join([*sections, *_of_copies(next(iter(models.values())))])
    return {
        "model.tex": f"% {title}\n{_DOCUMENT}",
        "model-appendix.tex": f"% {title}\n{appendix}\n",
    }


def _appendix(
    models: Mapping[int, pyo.ConcreteModel],
    parameters: Parameters,
    extensions: Sequence[Extension],
    result: Result | None,
) -> Iterator[str]:
    """Yield the appendix line by line.

    An equation that the unextended model, `plain`, has in another form says which it replaces.
    """
    m, names = next(iter(models.values())), names_of(extensions)
    notation, texts, symbols = Notation(m), outline_of(m).appendix, symbols_of(m)
    plain = statement = Statement(models, notation, parameters)
    with suppress(ModelError):  # a user's model may be complete only with its extensions
        if names:
            plain = Statement(
                build_unextended(parameters, extensions, models), notation, parameters
            )

    yield texts.opening
    if names:
        listed = ", ".join(code(PurePath(name).name) for name in names)
        yield rf"\par{{\raggedright\label{{model:additions}}It is extended by {listed}.\par}}"
    yield r"\subsection{Notation}"
    yield from _notation(statement, notation, m)
    yield r"\subsection{Terms}"
    if any(line.group == CYCLE for line in statement.lines):
        yield _OF_STOCKS
    if any("F_{" in line.formula for line in statement.lines):
        yield r"Decay at a constant rate brings in two functions:"
        yield rf"\begin{{equation}}{DECAY}.\end{{equation}}"
        yield r"At $a = 0$ they take their limits, $x$ and $x^{2}/2$."
    yield (equations := rf"\begin{{longtable}}{{{_columns(_FORMULA, _NOTE, _NUMBER)}}}")
    for heading, lines in groupby(statement.lines, lambda line: line.group):
        yield rf"\multicolumn{{3}}{{l}}{{\rule[-1.5ex]{{0pt}}{{5ex}}\textbf{{{heading}}}}} \\*"
        yield from (_equation(line, _replaced(line, plain)) for line in lines)
    yield r"\end{longtable}"
    if statement.has_regions:
        yield r"\subsection{Regions}"
        yield texts.regions
        yield from _regions(statement)
    forms = optimum.objectives(models, statement, symbols)
    if len(forms) > 1 or any(line.is_sum for line in statement.lines):
        yield rf"\subsection{{The objective{' of each case' * (len(forms) > 1)}}}"
        yield r"In the quantities above, it is:\nopagebreak"
        yield equations
        goal = symbols.get(OBJECTIVE, "")
        for formula, where in forms:
            yield _row(f"{goal} = {formula}" if goal else formula, where, is_wide=True)
        yield r"\end{longtable}"
    if result is not None:
        yield r"\subsection{The optimum}"
        yield optimum.heading(result, statement.has_regions, symbols)
        yield from _plan(result, statement, notation, m)


def _of_copies(m: pyo.ConcreteModel) -> Iterator[str]:
    """Yield a section for each block of copies, with its rows and with their model stated once."""
    for name, group in groupby(copies_in(m), lambda copy: copy.parent_component().name):
        copies = list(group)
        data, loaded = copies[0]._formulation_recipe
        models = build_models(data, loaded)
        notation = Notation(inner := next(iter(models.values())))
        varied = list(dict.fromkeys(symbol for copy in copies for symbol in copy._formulation_row))
        own = {v.symbol: v for v in parameters_of(inner) if v.is_variable_type()}
        yield rf"\section{{Each copy in {code(name)}}}"
        yield "A symbol with $(i)$ above it belongs to the copy $i$. The copies differ as follows."
        yield "The values under Notation are those of the first."
        for part in (varied[i : i + _ACROSS] for i in range(0, len(varied), _ACROSS)):
            rows = [
                [
                    text(str(copy.index())),
                    *(f"${number(copy._formulation_recipe[0][symbol])}$" for symbol in part),
                ]
                for copy in copies
            ]
            headings = ["$i$", *(f"${notation.symbol(own[symbol])}$" for symbol in part)]
            yield from _table(_columns(*[1 / (_ACROSS + 1)] * len(headings)), headings, rows)
        yield from _appendix(models, data, loaded, None)


def _plan(result: Result, statement: Statement, notation: Notation, m: Any) -> Iterator[str]:
    """Yield the table of the best plan, and its conditions of optimality."""
    if result.objective is None:
        return
    parts, rows = named_parts(m), []
    stated = {*statement.leaves, *(line.name for line in statement.lines)}
    values = {**result.values, **result.quantities}
    for name in sorted(
        values.keys() & parts.keys(),
        key=lambda n: (parts[n].is_expression_type(), list(values).index(n)),
    ):
        part, value = parts[name], values[name]
        if value is not None and (part.name in stated or (value and not _is_detail(part))):
            rows.append([*_described(part, notation), f"${number(value)}$"])
    if result.objective.name not in values:
        rows.append(
            [
                "",
                code(result.objective.name),
                "The objective",
                "",
                f"${number(result.objective.value)}$",
            ]
        )
    yield from _table(_columns(*_NOTATION), ["", "Name", "Meaning", "Unit", "Value"], rows)
    if result.optimality:
        used = {name: notation.symbol(part) for name, part in parts.items() if part.name in stated}
        yield from optimum.conditions(result.optimality, used)


def _is_detail(part: Any) -> bool:
    return part.is_expression_type() and copy_of(part) is not None


def _replaced(line: Line, plain: Statement) -> list[Line]:
    """Return the equations of the unextended model that `line` replaces, in any of its regions."""
    same = [old for old in plain.lines if old.name == line.name and old.scope & line.scope]
    return [] if line.is_sum or any(old.formula == line.formula for old in same) else same


def _described(part: Any, notation: Notation) -> list[str]:
    """Return the cells with a component's symbol, name, meaning and unit."""
    meaning, unit = split_unit(split_source(part.parent_component().doc or "")[0])
    if isinstance(part, ParameterVar | GivenValue):  # a parameter's meaning is its name in words
        meaning = meaning.replace("_", " ") + ", as given" * isinstance(part, GivenValue)
    name = label(part)
    if is_indicator(part):
        name, meaning = part.parent_block().name, "1 if this disjunct is chosen"
    unit = re.sub(r"\\\^\{\}(\d)", r"$^{\1}$", text(unit)).replace("/", r"/\allowbreak ")
    return [f"${notation.symbol(part)}$", code(name), _sentence(meaning), unit]


def _notation(statement: Statement, notation: Notation, m: pyo.ConcreteModel) -> Iterator[str]:
    """Yield the table of decisions and the table of parameters."""
    order = [
        *outline_of(m).times,
        *(v.name for v in m.component_data_objects(pyo.Var)),
        *statement.leaves,
    ]
    decisions, data = [], []
    leaves = (
        leaf for leaf in statement.leaves.values() if leaf.is_fixed() or source_of(leaf) is None
    )
    for leaf in sorted(leaves, key=lambda leaf: order.index(leaf.name)):
        row = _described(leaf, notation)
        if leaf.is_fixed():
            value = pyo.value(leaf, exception=False)
            data.append([*row, "" if value is None else f"${number(value)}$"])
        else:
            decisions.append([*row, _range(leaf)])
    yield from _table(_columns(*_NOTATION), ["", "Decision", "Meaning", "Unit", "Range"], decisions)
    yield from (
        _table(_columns(*_NOTATION), ["", "Parameter", "Meaning", "Unit", "Value"], data)
        if data
        else ()
    )


def _range(v: Any) -> str:
    """Return a variable's bounds as an interval in LaTeX, or its values as a set."""
    if not v.is_continuous() and is_integer(v) and v.bounds == (0, 1):
        return r"$\{0, 1\}$"
    if not (v.is_continuous() or is_integer(v)):
        return r"$\{" + r",\allowbreak ".join(map(number, values_of(v))) + r"\}$"
    closed = v.has_lb() and not (v.lb == 0 and v.domain is pyo.PositiveReals)
    low = ("[" if closed else "(") + (number(v.lb) if v.has_lb() else r"-\infty")
    high = f"{number(v.ub)}]" if v.has_ub() else r"\infty)"
    return f"${low}, {high}$" + ("" if v.is_continuous() else ", integer")


def _equation(line: Line, published: Sequence[Line] = ()) -> str:
    """Return a table row with an equation, its meaning and its number.

    `published` has the paper's equations that this one replaces, if any.
    """
    meaning, source = split_source(line.doc)
    if published:
        replaced = dict.fromkeys(filter(None, (split_source(old.doc)[1] for old in published)))
        source = f"in place of {' and '.join(replaced).replace('Area', 'the area')}" * bool(
            replaced
        )
        if "." in line.name and any(line.doc == old.doc for old in published):
            meaning = ""  # a term that has been changed may no longer be what it says
    words = re.sub(r"[_.]", " ", re.sub(r"^(rule|income|cost|spending)\.", "", line.name))
    notes = [_sentence(meaning or words), text(source).replace(". (", ".~(")]
    if source:  # the model's own docs speak of these as symbols
        notes = [re.sub(r"\b(t1|[MNT])\b", lambda x: f"${spelt(x[0])}$", n) for n in notes]
    if line.regions:
        notes.append(
            f"in region{'s' * (len(line.regions) > 1)} {', '.join(map(str, line.regions))}"
        )
    is_wide = r"\begin" in line.formula and _widest_row(line.formula) > _NARROW
    return _row(line.formula, "; ".join(filter(None, notes)), is_wide)


def _row(formula: str, note: str, is_wide: bool) -> str:
    """Return a numbered row. A wide formula, such as an array, takes the note's column as well."""
    formula = rf"\hangindent=2em \lineskip=4pt $\displaystyle {formula}$"
    numbered = r"\refstepcounter{equation}(\theequation)"
    if not is_wide:
        return rf"{formula} & \footnotesize {note} & {numbered} \\ \addlinespace"
    wide = rf"\multicolumn{{2}}{{{_columns(_FORMULA + _NOTE)}}}{{{formula}}}"
    below = rf"* & \footnotesize {note} & \\" * bool(note)
    return rf"{wide} & {numbered} \\{below} \addlinespace"


def _widest_row(formula: str) -> int:
    """Return about how many characters the widest row of an array prints, with what precedes it."""
    before, *rows = re.split(r"\\begin\{\w+\}|\\\\", formula)
    widths = [printed_width(row.replace(" ", "")) for row in (before, *rows)]
    return widths[0] + max(widths[1:])


def _regions(statement: Statement) -> Iterator[str]:
    """Yield the table of each region's bounds and interest terms."""
    variants = statement.variants
    rows = [
        [
            str(region),
            r",\quad ".join(f"${bound}$" for bound in bounds),
            *(f"${forms[region]}$" for forms in variants.values()),
        ]
        for region, bounds in statement.bounds.items()
    ]
    headings = ["Region", "Bounds", *(f"${symbol}$" for symbol in variants)]
    yield from _table(_columns(0.12, 0.58, *[0.1] * len(variants)), headings, rows)


def _table(columns: str, headings: list[str], rows: list[list[str]]) -> Iterator[str]:
    yield rf"\begin{{longtable}}{{{columns}}}"
    yield rf"\toprule {' & '.join(headings)} \\ \midrule \endhead \bottomrule \endfoot"
    yield from (" & ".join(row) + r" \\" for row in rows)
    yield r"\end{longtable}"


def _columns(*shares: float) -> str:
    """Return the specification of columns that take these shares of the line's width."""
    column = r">{{\raggedright\arraybackslash}}p{{\dimexpr {:g}\linewidth-2\tabcolsep}}"
    return "".join(map(column.format, shares))


def _sentence(words: str) -> str:
    """Return the words as LaTeX with a capital, unless they start with a symbol."""
    is_word = re.match(r"[a-z]{3,}\b", words)
    return text(words[:1].upper() + words[1:] if is_word else words)
