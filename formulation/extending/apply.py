"""Run extensions on a model, and refuse one that would undo another's work."""

import inspect
import io
from collections.abc import Iterator, Sequence
from typing import Any

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.core.expr import MonomialTermExpression, RelationalExpression, SumExpression

from formulation.components import ParameterVar, Terms
from formulation.errors import ModelError, NameTakenError
from formulation.extending.extension import Extension
from formulation.extending.faults import reported_at

Setting = tuple[str, str]  # a component's name, and which of its aspects


def apply_extensions(m: pyo.ConcreteModel, extensions: Sequence[Extension]) -> list[str]:
    """Run each extension in turn, and return the warnings that they gave rise to."""
    if not extensions:
        return []
    warnings: list[str] = []
    added_by: dict[str, str] = {}
    changed_by: dict[Setting, str] = {}
    before = dict(_settings(m))
    for extension in extensions:
        try:
            warnings += _run(extension, m)
        except ModelError as error:
            if isinstance(taken := error.__cause__, NameTakenError) and taken.name in added_by:
                raise _conflict(added_by[taken.name], extension, "define", taken.name) from error
            raise

        after = dict(_settings(m))
        added_by |= {name.partition("[")[0]: extension.name for name, _ in after.keys() - before}
        for setting, old in before.items():
            new = after.get(setting)
            if new is old or (setting[1] != "expr" and new == old):
                continue
            if setting in changed_by and not (setting[1] == "expr" and _builds_on(new, old)):
                raise _conflict(changed_by[setting], extension, "set", setting[0])
            changed_by[setting] = extension.name
        before = after
    return warnings


def _run(extension: Extension, m: pyo.ConcreteModel) -> list[str]:
    code = getattr(extension.extend, "__code__", None)
    log = io.StringIO()  # Pyomo logs to standard output, and logs each error that it raises
    with (
        LoggingIntercept(log, "pyomo"),
        reported_at(code.co_filename if code else "", extension.name),
    ):
        returned = extension.extend(m)
        if isinstance(returned, RelationalExpression) or inspect.isgenerator(returned):
            raise ModelError(
                "what `extend` returns is not used. Write m.NAME = pyo.Constraint(...)."
            )
        for block in m.component_objects(pyo.Block):
            if isinstance(block, Terms):
                block.add_up()  # an indexed term can be filled after it is added
    return [f"{extension.name}: {log.getvalue().strip()}"] if log.getvalue() else []


def _settings(m: pyo.ConcreteModel) -> Iterator[tuple[Setting, Any]]:
    """All that one extension could set and another overwrite."""
    for part in m.component_data_objects((pyo.Expression, pyo.Constraint, pyo.Objective)):
        if not (isinstance(block := part.parent_block(), Terms) and part is block.total):
            yield (part.name, "expr"), part.expr
    for v in m.component_data_objects(pyo.Var):
        value = v.peek() if isinstance(v, ParameterVar) else v.value
        yield (v.name, "value"), value if v.fixed else None
        yield (v.name, "lower"), str(v.lower)
        yield (v.name, "upper"), str(v.upper)
    for part in m.component_objects((pyo.Block, pyo.Param, pyo.Set)):
        yield (part.name, "presence"), True


def _builds_on(new: Any, old: Any) -> bool:
    """Whether `new` still contains `old`. Pyomo merges nested sums, and nested coefficients."""
    if new is old or any(_builds_on(part, old) for part in getattr(new, "args", ())):
        return True
    if isinstance(old, SumExpression | MonomialTermExpression):
        parts = (part for part in old.args if not isinstance(part, int | float))
        return all(_builds_on(new, part) for part in parts)
    return False


def _conflict(earlier: str, extension: Extension, verb: str, name: str) -> ModelError:
    fix = "rename it in one" if verb == "define" else "have one add to it, scale it or constrain it"
    return ModelError(
        f"{earlier} and {extension.name} conflict: both {verb} m.{name}. Use only one, or {fix}."
    )
