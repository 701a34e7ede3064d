"""Lists the named expressions of a model that a result reports besides its figures and terms."""

from typing import Any

import pyomo.environ as pyo

from formulation.building.conventions import outline_so_far
from formulation.calculus.algebra import varies
from formulation.components import Terms
from formulation.components.outline import outline_of
from formulation.components.places import is_added
from formulation.components.strict import copies_in, copy_of, label
from formulation.components.trees import public_name


def quantities_of(m: pyo.ConcreteModel) -> dict[str, Any]:
    """Return the quantities of the outline, and each expression that an extension has named.

    A name that begins with an underscore is left out, and so is a function of the time in a cycle.
    """
    usual = {key: m.component(name) for key, name in outline_of(m).quantities.items()}
    named = usual | _added(m)
    for copy in copies_in(m):
        own = {"region": copy.find_component(f"{outline_of(copy).bounds or '_'}.number")}
        own |= {key: copy.component(name) for key, name in outline_of(copy).quantities.items()}
        own |= {name: copy.component(name) for name in outline_of(copy).figures}
        own = {key: e for key, e in own.items() if e is not None and e.ctype is pyo.Expression}
        named |= _added(copy) | {f"{copy.name}.{key}": e for key, e in own.items()}
    return {name: e for name, e in named.items() if name and e is not None and not varies(e)}


def _added(m: Any) -> dict[str, Any]:
    """Return the expressions that extensions have named, but for terms and those of its copies."""
    usual = [m.component(name) for name in outline_of(m).quantities.values()]
    return {
        public_name(e): e
        for e in m.component_data_objects(pyo.Expression, active=True)
        if is_added(e) and not isinstance(e.parent_block(), Terms)
        if all(e is not each for each in usual)
        if _is_own(e, m)
    }


def _is_own(part: Any, m: Any) -> bool:
    return copy_of(part) is None or copy_of(part) is m


def named_parts(m: pyo.ConcreteModel) -> dict[str, Any]:
    """Return each parameter, decision and expression that is constant in time, by its label.

    Of a copy, it has only the decisions and the quantities.
    """
    every = m.component_data_objects((pyo.Var, pyo.Expression))
    parts = (p for p in every if _is_own(p, m) or (p.is_variable_type() and not p.fixed))
    named = {label(part): part for part in parts if public_name(part) and not varies(part)}
    usual = {key: m.component(own) for key, own in outline_so_far(m).quantities.items()}
    named |= quantities_of(m) if copies_in(m) else {}
    return named | {key: part for key, part in usual.items() if part is not None}
