"""Runs extensions on a model, and refuses one that has a mistake or would undo another's work."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import MonomialTermExpression, SumExpression

from formulation.building.answering import Answer
from formulation.building.faults import reported_at
from formulation.building.formulas import prepare_formulas
from formulation.building.loading import Extension
from formulation.building.mistakes import check_returned, mistakes_in
from formulation.building.mistakes.mistake import place_of_mistake
from formulation.components.depth import within_recursion_limit
from formulation.components.places import at, current_place, is_indexing, noting_components
from formulation.components.strict import Terms, mark_as_stated, peek
from formulation.components.trees import nodes_in
from formulation.errors import ModelError, NameTakenError
from formulation.stocks import declared_cycle
from formulation.stocks.checks import spoken
from formulation.stocks.transformation import is_generated

Setting = tuple[str, str]  # a component's name, and a property of it such as "expr" or "lower"


def apply_extensions(
    m: pyo.ConcreteModel,
    extensions: Sequence[Extension],
    unextended: Callable[[], pyo.ConcreteModel],
    finish: Callable[[pyo.ConcreteModel], list[str]],
) -> list[str]:
    """Run each extension on `m` in turn, and return the warnings. Errors raise `ModelError`.

    `unextended` returns a new copy of the model without extensions. It is called only to find the
    line of a mistake. `finish` is called after the last extension, and returns its own warnings.
    """
    if not extensions:
        return finish(m)
    with noting_components() as made:
        warnings = _run_all(m, extensions)
        warnings += _run_last_steps(m)
    if extensions[0].is_model and not list(m.component_objects(pyo.Objective)):
        raise ModelError(
            f"{extensions[0].name}: the model has no objective. Add m.NAME ="
            " pyo.Objective(expr=...), with sense=pyo.maximize for a profit."
        )
    prepare_formulas(m)
    with within_recursion_limit([m]):
        warnings += finish(m)
    for mistake in sorted(
        mistakes_in(m, extensions, made), key=lambda mistake: not mistake.is_error
    ):
        with _pyomo_warnings(""):  # running the extensions again would repeat them
            place = mistake.place or place_of_mistake(mistake, unextended, extensions)
        message = at(place, spoken(mistake.message))
        if mistake.is_error:
            raise ModelError(message)
        warnings.append(message)
    return list(dict.fromkeys(warnings))


def _run_last_steps(m: pyo.ConcreteModel) -> list[str]:
    """Run the steps of `after_rates` if the cycle was asked for, and return Pyomo's warnings."""
    if (c := declared_cycle(m)) is None or not c._is_asked_for:
        return []
    warnings = []
    for step in c._steps:
        with _running(step, "a step of after_rates", m) as own:
            step(c)
        warnings += own
    return warnings


def _run_all(m: pyo.ConcreteModel, extensions: Sequence[Extension]) -> list[str]:
    """Run the extensions and return Pyomo's warnings. Raise `ModelError` if two conflict.

    Two conflict if they define the same name, or change the same property of a component. The
    second may change a formula again if it keeps the first one's formula within its own.
    """
    if len(extensions) == 1:  # there is no other for it to conflict with
        return _run(extensions[0], m)
    warnings: list[str] = []
    added_by: dict[str, str] = {}
    changed_by: dict[Setting, str] = {}
    before = dict(_settings(m))
    for extension in extensions:
        try:
            warnings += _run(extension, m)
        except ModelError as error:
            if isinstance(taken := error.__cause__, NameTakenError) and taken.name in added_by:
                name = f"m.{taken.name}"
                raise _conflict(added_by[taken.name], extension, "define", name) from error
            raise

        after = dict(_settings(m))
        added_by |= {name.partition("[")[0]: extension.name for name, _ in after.keys() - before}
        for setting, old in () if isinstance(extension.extend, Answer) else before.items():
            new = after.get(setting)
            if new is old or (setting[1] != "expr" and new == old):
                continue
            if setting in changed_by and not (setting[1] == "expr" and _builds_on(new, old)):
                name = getattr(m.find_component(setting[0]), "_title", "") or f"m.{setting[0]}"
                raise _conflict(changed_by[setting], extension, "set", name)
            changed_by[setting] = extension.name
        before = after
    return warnings


def _run(extension: Extension, m: pyo.ConcreteModel) -> list[str]:
    """Run one extension, and return Pyomo's warnings."""
    with _running(extension.extend, extension.name, m) as warnings:
        returned = extension.extend(m)
    check_returned(returned, m, extension)
    if extension.is_model:
        mark_as_stated(m)
    return warnings


@contextmanager
def _running(function: Any, name: str, m: pyo.ConcreteModel) -> Iterator[list[str]]:
    """Report the errors of a user's function and collect its warnings, then add up the terms."""
    function = function.func if isinstance(function, partial) else function
    code = getattr(function, "__code__", None)
    with _pyomo_warnings(name) as warnings, reported_at(code.co_filename if code else "", name):
        yield warnings
        for block in m.component_objects(pyo.Block):
            if isinstance(block, Terms) and not block.overwritten():
                block.add_up()  # an indexed term can be filled after it is added


@contextmanager
def _pyomo_warnings(name: str) -> Iterator[list[str]]:
    """Collect Pyomo's warnings in a list, so that they are not printed.

    Each starts with the user's file and line, or with `name` if these are not known.
    """
    warnings: list[str] = []

    class Collector(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            text = " ".join(record.getMessage().split())
            is_trial = record.levelno >= logging.ERROR and is_indexing()  # Pyomo recovers from it
            if not is_trial:
                warnings.append(at(current_place() or name, text))

    log = logging.getLogger("pyomo")
    before = log.handlers, log.propagate, log.level
    log.handlers, log.propagate = [Collector()], False
    log.setLevel(logging.WARNING)
    try:
        yield warnings
    finally:
        log.handlers, log.propagate, level = before
        log.setLevel(level)


def _settings(m: pyo.ConcreteModel) -> Iterator[tuple[Setting, Any]]:
    """Yield each property that two extensions could both set, with its present value."""
    for part in m.component_data_objects((pyo.Expression, pyo.Constraint, pyo.Objective)):
        is_sum = isinstance(block := part.parent_block(), Terms) and part is block.total
        if not (is_sum or is_generated(part)):
            yield (part.name, "expr"), part.expr
    for v in m.component_data_objects(pyo.Var):
        name = v.name
        yield (name, "value"), peek(v) if v.fixed else None
        yield (name, "lower"), str(v.lower)
        yield (name, "upper"), str(v.upper)
    for part in m.component_objects((pyo.Block, pyo.Param, pyo.Set)):
        yield (part.name, "presence"), True


def _builds_on(new: Any, old: Any) -> bool:
    """Return whether the expression `new` contains the expression `old`.

    Pyomo flattens nested sums and merges coefficients, so it is enough that `new` contains every
    part of such an `old` that is not a number.
    """
    if any(node is old for node in nodes_in(new)):
        return True
    if isinstance(old, SumExpression | MonomialTermExpression):
        parts = (part for part in old.args if not isinstance(part, int | float))
        return all(_builds_on(new, part) for part in parts)
    return False


def _conflict(earlier: str, extension: Extension, verb: str, name: str) -> ModelError:
    fix = "rename it in one" if verb == "define" else "have one add to it, scale it or constrain it"
    both = spoken(f"both {verb} {name}")
    return ModelError(f"{earlier} and {extension.name} conflict: {both}. Use only one, or {fix}.")
