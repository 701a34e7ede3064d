"""Writes the model as a LaTeX appendix for a paper, with a document that displays it."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from pathlib import PurePath
from typing import Any

import pyomo.environ as pyo

from formulation.building.loading import Extension, names_of
from formulation.building.models import build_unextended
from formulation.cases.disjunctions import is_indicator
from formulation.components.depth import within_recursion_limit
from formulation.components.domains import is_integer, values_of
from formulation.components.outline import outline_of
from formulation.components.strict import GivenValue, ParameterVar, label
from formulation.errors import ModelError
from formulation.exports.formulas import number
from formulation.exports.notation import Notation, code, spelt
from formulation.exports.statement import CYCLE, Line, Statement, split_source
from formulation.files.tex import text
from formulation.inputs import Parameters
from formulation.schema import split_unit

DECAY = r"F_{1}(a, x) = \frac{e^{a x} - 1}{a}, \qquad F_{2}(a, x) = \frac{e^{a x} - a x - 1}{a^{2}}"

_FORMULA, _NOTE, _NUMBER = 0.53, 0.39, 0.08  # the shares of a line that an equation's parts take
_DOCUMENT = r"""\documentclass[10pt]{article}
\usepackage[margin=1in]{geometry}
\usepackage{amsmath,array,booktabs,longtable}
\begin{document}
\appendix
\input{model-appendix}
\end{document}
"""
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
) -> dict[str, str]:
    """Return the text of both files, by name. `title` is a comment in the first line of each."""
    with within_recursion_limit(models.values()):
        appendix = "\n".join(_appendix(models, parameters, extensions))
    return {
        "model.tex": f"% {title}\n{_DOCUMENT}",
        "model-appendix.tex": f"% {title}\n{appendix}\n",
    }


def _appendix(
    models: Mapping[int, pyo.ConcreteModel], parameters: Parameters, extensions: Sequence[Extension]
) -> Iterator[str]:
    """Yield the appendix line by line.

    The extensions' additions are the equations that the unextended model, `plain`, does not have.
    """
    notation, m, names = Notation(), next(iter(models.values())), names_of(extensions)
    texts = outline_of(m).appendix
    try:
        plain = Statement(build_unextended(parameters, extensions, models), notation)
    except ModelError:  # a user's model may be complete only with its extensions
        plain = Statement(models, notation)
    statement = Statement(models, notation)
    known = {line.formula for line in plain.lines}
    added = [line for line in statement.lines if line.formula not in known and not line.is_sum]

    yield _OPENING
    yield texts.opening
    if names:
        yield r"What we add to it, or change in it, stands in Section~\ref{model:additions}."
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
    for heading, lines in groupby(
        (x for x in statement.lines if x not in added), lambda x: x.group
    ):
        yield rf"\multicolumn{{3}}{{l}}{{\rule[-1.5ex]{{0pt}}{{5ex}}\textbf{{{heading}}}}} \\*"
        yield from map(_equation, lines)
    yield r"\end{longtable}"
    if outline_of(m).bounds:
        yield r"\subsection{Regions}"
        yield texts.regions
        yield from _regions(statement)
    if names:
        yield r"\subsection{Additions}\label{model:additions}"
        listed = ", ".join(code(PurePath(name).name) for name in names)
        yield rf"{{\raggedright The model is extended by {listed}."
        kept = {line.name for line in statement.lines}
        if dropped := dict.fromkeys(line.name for line in plain.lines if line.name not in kept):
            yield f"It leaves out {', '.join(map(code, dropped))}."
        yield r"\par}"
    if added:
        yield equations
        yield from (_equation(line, _replaced(line, plain)) for line in added)
        yield r"\end{longtable}"


def _replaced(line: Line, plain: Statement) -> list[Line]:
    """Return the equations of the unextended model that `line` replaces, in any of its regions."""
    return [old for old in plain.lines if old.name == line.name and old.scope & line.scope]


def _notation(statement: Statement, notation: Notation, m: pyo.ConcreteModel) -> Iterator[str]:
    """Yield the table of decisions and the table of parameters."""
    order = [
        *outline_of(m).times,
        *(v.name for v in m.component_data_objects(pyo.Var)),
        *statement.leaves,
    ]
    decisions, data = [], []
    for leaf in sorted(statement.leaves.values(), key=lambda leaf: order.index(leaf.name)):
        meaning, unit = split_unit(leaf.parent_component().doc or "")
        if isinstance(
            leaf, ParameterVar | GivenValue
        ):  # a parameter's meaning is its name in words
            meaning = meaning.replace("_", " ") + ", as given" * isinstance(leaf, GivenValue)
        name = label(leaf)
        if is_indicator(leaf):
            name, meaning = leaf.parent_block().name, "1 if this disjunct is chosen"
        unit = re.sub(r"\\\^\{\}(\d)", r"$^{\1}$", text(unit)).replace("/", r"/\allowbreak ")
        row = [f"${notation.symbol(leaf)}$", code(name), _sentence(meaning), unit]
        if leaf.is_fixed():
            value = pyo.value(leaf, exception=False)
            data.append([*row, "" if value is None else f"${number(value)}$"])
        else:
            decisions.append([*row, _range(leaf)])
    columns = _columns(0.09, 0.19, 0.33, 0.23, 0.16)
    yield from _table(columns, ["", "Decision", "Meaning", "Unit", "Range"], decisions)
    yield from _table(columns, ["", "Parameter", "Meaning", "Unit", "Value"], data)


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
        replaced = (split_source(old.doc)[1] or "the published form" for old in published)
        source = f"in place of {' and '.join(dict.fromkeys(replaced)).replace('Area', 'the area')}"
        if any(line.doc == old.doc for old in published):  # the old meaning may now be false
            meaning = ""
    words = re.sub(r"[_.]", " ", re.sub(r"^(rule|income|cost|spending)\.", "", line.name))
    notes = [_sentence(meaning or words), text(source).replace(". (", ".~(")]
    if source:  # the model's own docs speak of these as symbols
        notes = [re.sub(r"\b(t1|[MNT])\b", lambda x: f"${spelt(x[0])}$", n) for n in notes]
    if line.regions:
        notes.append(
            f"in region{'s' * (len(line.regions) > 1)} {', '.join(map(str, line.regions))}"
        )
    formula = rf"\hangindent=2em $\displaystyle {line.formula}$"
    note = rf"\footnotesize {'; '.join(filter(None, notes))}"
    numbered = r"\refstepcounter{equation}(\theequation)"
    if r"\begin" in line.formula and _widest_row(line.formula) > _NARROW:
        # An array cannot break, so it takes the note's column as well.
        wide = rf"\multicolumn{{2}}{{{_columns(_FORMULA + _NOTE)}}}{{{formula}}}"
        return rf"{wide} & {numbered} \\* & {note} & \\ \addlinespace"
    return rf"{formula} & {note} & {numbered} \\ \addlinespace"


def _widest_row(formula: str) -> int:
    """Return about how many characters the widest row of an array prints, with what precedes it."""
    before, *rows = re.split(r"\\begin\{\w+\}|\\\\", formula)
    widths = [
        len(re.sub(r"[{}_^ ]", "", re.sub(r"\\[a-zA-Z]+", "x", row))) for row in (before, *rows)
    ]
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
