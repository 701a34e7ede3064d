"""Describe the package's public interface as plain data, to compare it with a release's."""

import dataclasses
import enum
import inspect
from importlib import import_module

from formulation.cli import main

MODULES = ("formulation", "formulation.studies", "formulation.plots")
IN_THE_MANUAL = {"formulation.nlp": ("solve", "SolveError"), "formulation.decay": ("F1", "F2")}


def arguments(function):
    """Each argument in order: its name, how it may be passed, and its default if it has one."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def describe(thing):
    if inspect.isfunction(thing):
        return {"arguments": arguments(thing)}
    if isinstance(thing, enum.EnumType):
        return {"members": [f"{member.name}={member.value}" for member in thing]}
    if inspect.isclass(thing):
        fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
        members = {name for name in dir(thing) if not name.startswith("_")}
        return {
            "members": sorted(members | {field.name for field in fields}),
            "arguments": [] if issubclass(thing, Exception) else arguments(thing),
        }
    return {}


def public_names():
    names = {module: import_module(module).__all__ for module in MODULES} | IN_THE_MANUAL
    return {
        f"{module}.{name}": describe(getattr(import_module(module), name))
        for module in names
        for name in names[module]
    }


def flags():
    """The flags and positional arguments of each command."""
    return {
        name: sorted(flag for p in command.params for flag in (*p.opts, *p.secondary_opts))
        for name, command in main.commands.items()
    }


def keys(value, path=""):
    """The path of every key in a JSON value."""
    if isinstance(value, list):
        return {key for item in value for key in keys(item, f"{path}[]")}
    if isinstance(value, dict):
        return {key for k, v in value.items() for key in {f"{path}.{k}", *keys(v, f"{path}.{k}")}}
    return set()
