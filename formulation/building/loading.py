"""Loads extensions, each of which is given as a built-in name, a file's path or a function.

A user's own model is loaded in the same way. It is the first extension of an empty model.
"""

import difflib
import importlib
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from types import ModuleType
from typing import Any, TypeAlias

from formulation.building.faults import reported_at
from formulation.building.fixing import Fix
from formulation.building.freeing import Free
from formulation.errors import InputError, ModelError
from formulation.files.text import read_text
from formulation.inputs.declarations import BUILT_IN, Declared, Extend, declares
from formulation.inputs.topics import NEEDED_BY, TOPIC_OF, explain_need
from formulation.schema import Parameter

PLANT = "plant"  # the paper's model, which is the default
RETAILER = "retailer"
JOINT = "joint"  # the extension by which the two parties of a game decide together
# The built-in extensions that are for one of those alone, and why the other cannot take them.
ONLY_FOR = {
    **dict.fromkeys(("buyer", "quality_investment", "rework", "wearing_process"), PLANT),
    **dict.fromkeys(("ending_stock", "two_warehouses"), RETAILER),
}
_WHY_NOT = {
    PLANT: "is about production, and the retailer makes nothing. Leave it out, or use the plant",
    RETAILER: "is about an order that arrives all at once. Leave it out, or use --model retailer",
}
_RESULT_COLUMNS = ("region", "objective", "iterations")  # of a sweep, beside the parameters'


@dataclass(frozen=True)
class Extension:
    """A loaded extension, whose function `extend` changes a model.

    `name` is what the user called it. `source` is the content of its file, if it is a user's file.
    """

    name: str
    extend: Extend
    source: bytes | None = None
    is_model: bool = False  # whether it states a whole model, in place of the paper's

    @property
    def function(self) -> str:
        """The name that its function has in a file."""
        return "formulate" if self.is_model else "extend"

    @property
    def is_built_in(self) -> bool:
        """Whether the package's own code is all that it runs."""
        is_named = self.name in (*BUILT_IN, RETAILER, JOINT)
        return isinstance(self.extend, Free | Fix) or (is_named and self == built_in(self.name))

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return getattr(self.extend, "parameters", ())


ExtensionLike: TypeAlias = str | PathLike[str] | Extend | Extension


def load_extensions(
    given: Iterable[ExtensionLike], model: ExtensionLike | None = None
) -> tuple[Extension, ...]:
    """Return an `Extension` for each built-in name, path of a Python file or function given.

    A `model` of the user's own comes first, and each `fix` last, when its decision is there.
    Raises `InputError` if one is unknown or given twice, and `ModelError` if its file fails to run.
    """
    if isinstance(given, str | PathLike) or callable(given):
        raise InputError(f"`extensions` takes a list. Write extensions=[{given!r}].")
    loaded = [] if model is None or model == PLANT else [_load_model(model)]
    loaded += sorted(map(load_one, given), key=lambda each: getattr(each.extend, "_turn", 0))
    _check_fit(loaded)
    table = declared_by(loaded).table
    for i, extension in enumerate(loaded):
        if isinstance(extension.extend, Free | Fix):
            checked = extension.extend.checked(table)
            loaded[i] = extension = Extension(str(checked), checked)
        if any(_same(extension, earlier) for earlier in loaded[:i]):
            raise InputError(f"{extension.name} is given twice. Give it once.")
    return tuple(loaded)


def declared_by(extensions: Sequence[Extension]) -> Declared:
    """Return the parameters that the extensions declare.

    Two extensions may share a parameter. If their declarations differ, `InputError` is raised.
    """
    model = own_model(extensions)
    taken = _RESULT_COLUMNS if model else [p.symbol for p in Declared().table]
    found: dict[str, tuple[Parameter, str]] = {}
    for extension in extensions:
        for parameter in extension.parameters:
            if parameter.symbol in taken:
                raise ModelError(
                    f"{_place_of(extension)}: the {'result' if model else 'model'} already has"
                    f" {parameter.symbol}. Choose another name."
                )
            first, owner = found.setdefault(parameter.symbol, (parameter, extension.name))
            if first != parameter:
                raise InputError(
                    f"{owner} and {extension.name} declare {parameter.symbol} differently."
                    " Rename one, or make the declarations equal."
                )
    rows = [parameter for parameter, _ in found.values()]

    def find_lifted(values: Mapping[str, float]) -> frozenset[str]:
        from formulation.building.models import rules_lifted_by  # imported on use: it loads Pyomo

        return rules_lifted_by(extensions, values, Declared(rows))

    if model:
        return Declared(rows, model=model.name)
    return Declared(rows, find_lifted if extensions else None)


def parameters_from(model: ExtensionLike, *extensions: ExtensionLike) -> Callable[[Any], Any]:
    """Decorate `formulate` to give it the parameters of another model and of its extensions.

    A model that holds `Copies` needs this, as in `@parameters_from("plant", "shortages")`.
    """
    return declares(*declared_by(load_extensions(extensions, model)).table)


def own_model(extensions: Sequence[Extension]) -> Extension | None:
    """Return the user's own model, or None if these extensions are for the paper's."""
    return next((each for each in extensions if each.is_model), None)


def names_of(extensions: Sequence[Extension]) -> tuple[str, ...]:
    """Return the names of the extensions proper, without that of a model."""
    return tuple(each.name for each in extensions if not each.is_model)


def check_same_model(name: str | None, extensions: Sequence[Extension]) -> None:
    """Raise `InputError` if a result is of a user's own model and these are not, or the reverse."""
    if bool(name) != bool(own_model(extensions)):
        raise InputError(
            f"The result is of the model {name or PLANT}. Give that as model= here too."
        )


def plant() -> ModuleType:
    return importlib.import_module(f"formulation.models.{PLANT}")


def check_topics(extensions: Sequence[Extension], left_out: Sequence[str]) -> None:
    """Raise `InputError` if a built-in extension or --free needs a topic that is `left_out`."""
    has_own_decay = any(extension.name == "expiry" for extension in extensions)
    for extension in extensions:
        if isinstance(extension.extend, Free):
            topic = TOPIC_OF.get(extension.extend.name)
        else:
            topic = NEEDED_BY.get(extension.name)
        if topic == "decay" and extension.name in NEEDED_BY and has_own_decay:
            continue
        if topic and topic in left_out:
            known = declared_by(extensions).of_paper
            raise InputError(explain_need(extension.name, topic, left_out, known))


def built_in(name: str) -> Extension:
    """Return the retailer, or the built-in extension of this name."""
    if name == JOINT:
        return Extension(
            name, importlib.import_module("formulation.components.game").decide_together
        )
    if name == RETAILER:
        module = importlib.import_module(f"formulation.models.{name}")
        return Extension(name, module.formulate, is_model=True)
    return Extension(name, importlib.import_module(f"formulation.extensions.{name}").extend)


def from_source(path: str, source: bytes, is_model: bool = False) -> Extension:
    """Run the source of a user's file, and return its `extend` or `formulate` as an `Extension`.

    The file can import the modules in its own folder, as a script can.
    """
    module = ModuleType(f"formulation_extension_{abs(hash((path, source)))}")
    module.__file__ = path
    sys.modules[module.__name__] = module
    if (folder := str(Path(path).parent.resolve())) not in sys.path:
        sys.path.append(folder)
    with reported_at(path, path):
        exec(compile(source.decode(), path, "exec"), vars(module))
    wanted, other = ("formulate", "extend") if is_model else ("extend", "formulate")
    if not callable(function := getattr(module, wanted, None)):
        fix = f"Add `def {wanted}(m):`"
        if callable(getattr(module, other, None)):
            fix += f", or give the file with {'--with' if is_model else '--model'}"
        raise InputError(f"{path}, line 1: the file has no `{wanted}` function. {fix}.")
    return Extension(path, function, source, is_model)


def _load_model(given: ExtensionLike) -> Extension:
    if isinstance(given, Extension) or callable(given):
        return replace(load_one(given), is_model=True)
    if given == RETAILER:
        return built_in(RETAILER)
    if not (isinstance(given, str | PathLike) and Path(given).exists()):
        raise InputError(
            f"{given} is neither a file nor a built-in model. Give {PLANT}, {RETAILER}, or a Python"
            " file with `def formulate(m):`. `formulation init --model` writes one to start from."
        )
    return from_source(str(given), read_text(Path(given), "a Python file").encode(), is_model=True)


def _check_fit(extensions: Sequence[Extension]) -> None:
    """Raise `InputError` if a built-in model is given an extension that is for the other."""
    model = own_model(extensions)
    if model is None or model.is_built_in:
        for each in (each for each in extensions if each.name in ONLY_FOR and each.is_built_in):
            if (meant := ONLY_FOR[each.name]) != (model.name if model else PLANT):
                raise InputError(f"{each.name} {_WHY_NOT[meant]}.")


def _place_of(extension: Extension) -> str:
    """Return the file and the line at which an extension's declarations begin."""
    code = getattr(extension.extend, "__code__", None)
    return f"{code.co_filename}, line {code.co_firstlineno}" if code else extension.name


def load_one(given: ExtensionLike) -> Extension:
    """Load one extension, with no check of whether it fits the model or the others."""
    if isinstance(given, Extension):
        return given
    if callable(given):
        return Extension(getattr(given, "__name__", str(given)), given)
    if not isinstance(given, str | PathLike):
        raise InputError(f"{given!r} is not an extension. Give a name, a path or a function.")
    if isinstance(given, str) and (name := given.lower().replace("-", "_")) in (*BUILT_IN, JOINT):
        return built_in(name)

    path = Path(given)
    if not path.exists():
        nearest = difflib.get_close_matches(path.stem, BUILT_IN, n=1)
        fix = f"Did you mean {nearest[0]}?" if nearest else f"Built in are {', '.join(BUILT_IN)}."
        raise InputError(f"{path} is neither a file nor a built-in extension. {fix}")
    return from_source(str(path), read_text(path, "a Python file").encode())


def _same(a: Extension, b: Extension) -> bool:
    if isinstance(a.extend, Fix) and isinstance(b.extend, Fix) and a.extend.name == b.extend.name:
        raise InputError(f"{b.name} and {a.name} hold the same decision. Give one of them.")
    return a.extend == b.extend or (a.source is not None and a.source == b.source)
