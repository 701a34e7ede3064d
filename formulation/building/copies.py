"""`Copies`: an indexed block with one copy of a model for each row of a table."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData, IndexedBlock
from pyomo.core.pyomoobject import PyomoObject

from formulation.building.loading import ExtensionLike, check_topics, declared_by, load_extensions
from formulation.building.models import build_copy
from formulation.components.places import unnoted
from formulation.components.strict import (
    Copy,
    ParameterVar,
    Var,
    home_of,
    label,
    parameters_of,
    peek,
    peek_expression,
    touch,
)
from formulation.components.ties import tie
from formulation.errors import InputError, ModelError
from formulation.inputs import Parameters
from formulation.inputs.names import parameter_for

MAX_COPIES = 50  # in one block. Beyond that, the steps that take all copies at once grow slow.
Row = Mapping[str, Any]
_NO_DATA = (
    "For the data file to reach the copies, put @parameters_from above `formulate`, with their"
    ' model and extensions, as in @parameters_from("plant", "shortages").'
)


class Copies(IndexedBlock):  # type: ignore[misc]
    """Copies of the plant, or of another `model`, each with the `extensions`.

    `rows` is a list of dicts, a dict of them by name, or a DataFrame. A row gives some parameters,
    as numbers or as formulas in the parameters and decisions of the model that holds the block. The
    others are that model's own, which `parameters_from` declares. A decision named in `shared` is
    one for all copies, and stands on that model too. The copies' objectives are deactivated.
    """

    _ComponentDataClass = Copy

    def __init__(
        self,
        rows: Iterable[Row] | Mapping[Any, Row] | Any,
        *,
        model: ExtensionLike | None = None,
        extensions: Iterable[ExtensionLike] = (),
        shared: Sequence[str] = (),
    ) -> None:
        self._rows, self._loaded = _by_key(rows), load_extensions(extensions, model)
        self._shared = shared.split() if isinstance(shared, str) else list(shared)
        super().__init__(list(self._rows))

    def construct(self, data: Any = None) -> None:
        if self.is_constructed():
            return
        super().construct(data)
        if (m := home_of(self.parent_block())) is None:
            raise ModelError("Copies go on the model that `formulate` is given.")
        for key, row in self._rows.items():
            try:
                with unnoted():
                    self._fill(self[key], row, m)
            except InputError as error:
                raise ModelError(f"m.{self[key].name}: {error}") from None
        for name in self._shared:
            _share([_decision(copy, name) for copy in self.values()], m)

    def _fill(self, copy: Copy, row: Row, m: Any) -> None:
        """Build one copy, move it into its block, and tie its parameters to their sources."""
        declared = declared_by(self._loaded)
        own = {parameter_for(name, declared.table).symbol: x for name, x in row.items()}
        sources = {p.symbol: m.component(p.attribute) for p in declared.table}
        sources = {s: v for s, v in sources.items() if isinstance(v, ParameterVar)}
        data = m._formulation_data
        values = {s: peek(v) for s, v in sources.items() if s in data.stated or v.touched}
        values |= {s: _number(x) for s, x in own.items()}
        try:
            checked = Parameters(values, declared)
        except InputError as error:
            if any(p.symbol not in values and p.symbol not in sources for p in declared.table):
                raise InputError(f"{error} {_NO_DATA}") from None
            raise
        check_topics(self._loaded, checked.left_out)
        built = build_copy(checked, self._loaded)
        for name, part in list(built.component_map().items()):
            BlockData.del_component(built, part)
            BlockData.add_component(copy, name, part)
        for name in (each for each in vars(built) if each.startswith("_formulation_")):
            setattr(copy, name, vars(built)[name])
        copy._warnings, copy._formulation_row = built._warnings, tuple(own)
        copy._formulation_recipe = checked, self._loaded
        for objective in copy.component_objects(pyo.Objective):
            objective.deactivate()
        copy._formulation_given = [each for each in parameters_of(copy) if each.is_fixed()]
        for leaf in copy._formulation_given:
            source = own.get(leaf.symbol, sources.get(leaf.symbol))
            if leaf.symbol not in own and source is not None and leaf.is_parameter_type():
                source = m.given.component(leaf.local_name)
            if leaf.touched:  # an extension has read its number, or has set it
                touch(source)
            elif isinstance(source, PyomoObject):
                tie(leaf, source)


def _by_key(rows: Any) -> dict[Any, Row]:
    """Return the rows by their names, or else by their numbers from 1."""
    if hasattr(rows, "to_dict"):  # a DataFrame, in which an empty cell leaves the data's value
        keys = rows.index + 1 if list(rows.index) == list(range(len(rows))) else rows.index
        if not keys.is_unique:
            raise ModelError("two rows have the same name. Give each its own in the index.")
        rows = {
            key: row.dropna().to_dict()
            for key, (_, row) in zip(keys.tolist(), rows.iterrows(), strict=True)
        }
    found = dict(rows if isinstance(rows, Mapping) else enumerate(rows, start=1))
    if not (found and all(isinstance(row, Mapping) for row in found.values())):
        raise ModelError('Copies take one or more rows, as in Copies([{"D": 2000}, {"D": 600}]).')
    if len(found) > MAX_COPIES:
        raise ModelError(
            f"there are {len(found)} copies, and the limit is {MAX_COPIES}. Use fewer."
        )
    return found


def _number(value: Any) -> Any:
    """Return a formula's value. One with a decision in it needs that to have a starting value."""
    if not isinstance(value, PyomoObject):
        return value
    if (number := peek_expression(value)) is None:
        raise InputError(f"{value} has no value yet. Give each decision in it initialize=.")
    return number


def _decision(copy: Copy, name: str) -> Any:
    variables = copy.component_objects(pyo.Var, descend_into=False)
    free = {
        label(v).removeprefix(f"{copy.name}."): v
        for v in variables
        if not (v.is_indexed() or v.fixed)
    }
    if name not in free:
        raise ModelError(f"{name} is no decision of the copies. Share one of {', '.join(free)}.")
    return free[name]


def _share(decisions: list[Any], m: Any) -> None:
    """Tie the decisions to one of the same name on `m`."""
    first = decisions[0]
    if (shared := m.component(first.local_name)) is None:
        shared = Var(domain=first.domain, initialize=peek(first), doc=first.doc)
        m.add_component(first.local_name, shared)
        shared._latex = vars(first).get("_latex", "")
    elif shared.ctype is not pyo.Var or shared.is_indexed():
        raise ModelError(f"m.{shared.name} is the name of the shared decision. Rename the other.")
    shared.unfix()
    for each in decisions:
        tie(each, shared)
