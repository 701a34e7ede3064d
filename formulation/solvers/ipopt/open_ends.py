"""Searches a model in which a time of the outline is an integer with no upper bound.

Its first values are listed as cases. All the others together are searched as one continuous range,
whose optimum none of them can beat. The list grows until it holds a plan that is at least as good.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import casadi as ca
import numpy as np

from formulation.components.domains import next_value
from formulation.errors import ModelError
from formulation.nlp.compiled import Array
from formulation.nlp.program import Program, Row
from formulation.results import RegionStatus
from formulation.solvers.ipopt.accuracy import Checked
from formulation.solvers.ipopt.case_search import CaseSearch, Findings
from formulation.solvers.ipopt.choosing import chosen_searches
from formulation.solvers.ipopt.search import THOROUGH, Effort
from formulation.solvers.ipopt.translated import Translated

_MAX_LISTS = 6  # the second nearly always settles it, as it reaches past the continuous optimum


def complete_searches(
    translated: Translated,
    p: Array,
    effort: Effort,
    hints: Mapping[int, Array] | None = None,
    warm_start: Array | None = None,
) -> Iterator[Checked]:
    """The `chosen_searches`, and more with a longer list for each row of `p` that needs one.

    A later search replaces an earlier one. A row has failed while an unlisted value could win.
    """
    scenarios = np.arange(len(p))
    for lists_left in reversed(range(_MAX_LISTS)):
        reach = np.zeros(len(p))
        for each in chosen_searches(translated, p[scenarios], effort, hints, warm_start):
            own = scenarios[each.scenarios]
            needed = [_compare(each.translated, each.found, name) for name in translated.open_ends]
            reach[own] = np.max(needed, axis=0, initial=0)
            yield each._replace(scenarios=own)
        scenarios = np.flatnonzero(reach)
        if not (len(scenarios) and lists_left):
            return
        try:
            translated = translated.listed_to(reach.max())
        except ModelError:  # the list would be too long
            return


def _compare(translated: Translated, found: Findings, name: str) -> Array:
    """Fail each scenario of `found` that an unlisted value of the integer `name` could win.

    Returns how far the list should reach for each scenario, or 0 if a longer one would not help.
    """
    v, time = translated.discrete.variables[name], translated.discrete.ties[name].variable
    beyond = _search_beyond(translated, found, name)
    axis, reach = list(translated.variables).index(time), np.zeros(found.p.shape[1])
    for cases in translated.regions.values():
        (*_, listed), (*_, others) = found.best(cases), beyond.best(cases)
        is_better = (others.status == RegionStatus.OPTIMAL) & (others.f < listed.f)
        for j in np.flatnonzero(is_better):
            past = next_value(v, others.x[j, axis]) or 0
            reach[j] = max(reach[j], past, 2 * translated.reach - v.lb)

    every_case = range(len(translated.cases))
    (*_, listed), (case, _, others) = found.best(every_case), beyond.best(every_case)
    for j in np.flatnonzero(others.f < listed.f):
        verdict, why = others[j : j + 1], others.message[j] or "a better plan may lie there"
        verdict.fail(0)
        verdict.message[:] = (
            f"the list of its values ends, and larger ones could not be ruled out ({why})."
            f" Give {time} an upper bound"
        )
        found.verdicts[case[j], -1, j : j + 1] = verdict
    return reach


def _search_beyond(translated: Translated, found: Findings, name: str) -> Findings:
    """Search with every open end continuous, and with `name` above its listed values."""
    discrete, open_ends = translated.discrete, translated.open_ends
    ties = {discrete.ties[each].equality for each in open_ends}
    time, least = (
        discrete.ties[name].variable,
        next_value(discrete.variables[name], translated.reach),
    )

    def relaxed(program: Program) -> Program:
        symbol: Any = next(v.symbol for v in program.variables if v.name == time)
        above = Row(discrete.ties[name].equality, symbol, ">=", ca.SX(least))
        kept = (row for row in program.constraints if row.name not in ties)
        return replace(program, constraints=(*kept, above))

    rows = np.array(discrete.values, dtype=float)
    is_open = np.isin(list(discrete.variables), open_ends)
    rows[:, is_open] = rows[0, is_open]  # they no longer matter
    search = CaseSearch(list(map(relaxed, translated.programs)), np.unique(rows, axis=0))
    return search(found.p[0, :, : len(translated.parameters)], THOROUGH)
