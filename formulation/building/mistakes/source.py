"""Finds the mistakes that leave no trace on the model, by reading an extension's source.

For example, `m.T <= 1` on a line by itself builds a relation and then drops it.
"""

import ast
import inspect
import textwrap
import warnings
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

from formulation.building.loading import Extension
from formulation.building.mistakes.mistake import Mistake

# The results of these calls have no effect until they are put on the model.
_COMPONENTS = {"Constraint", "Expression", "Objective", "inequality"}
# Within these calls, it is no mistake to read a decision's starting value.
_MAY_READ_START = {"Var", "print", "pprint", "display"}
_ATTACH = "Put it on the model, as in m.NAME = pyo.Constraint(expr=...)."


class Source(NamedTuple):
    """What an extension's source shows: its mistakes, and facts that the other checks need."""

    mistakes: tuple[Mistake, ...] = ()
    reads: frozenset[str] = frozenset()  # "T.ub" if it reads m.T.ub, and ".rate" for any x.rate
    returns_at: str = ""  # the last `return` or `yield` of the extension's function
    starts_at: frozenset[str] = frozenset()  # the lines that may rightly read a starting value


def source_of(extension: Extension) -> Source:
    """Analyse the extension's file or, if it was given as a function, that function's lines."""
    function = inspect.unwrap(extension.extend)
    code = getattr(function, "__code__", None)
    if extension.source is not None:
        return _read(extension.source.decode(), extension.name, 1, code.co_name if code else "")
    is_function = code and code.co_name != "<lambda>"  # a lambda shares its line with other code
    return _read_function(function) if is_function else Source()


@lru_cache
def _read_function(function: Any) -> Source:
    try:
        (lines, first), code = inspect.getsourcelines(function), function.__code__
        return _read(textwrap.dedent("".join(lines)), code.co_filename, first, code.co_name)
    except (OSError, SyntaxError):  # typed at a prompt, or not valid out of its context
        return Source()


@lru_cache
def _read(text: str, file: str, first_line: int, function: str) -> Source:
    """Analyse `text`, which starts at `first_line` of `file`. The extension is `function`."""
    with warnings.catch_warnings(action="ignore"):  # Python gave them when it compiled the file
        tree = ast.increment_lineno(ast.parse(text), first_line - 1)
    mistakes, returns = [], [first_line]
    called = {function, *_names_read(tree)}
    for definition in ast.walk(tree):
        if isinstance(definition, ast.FunctionDef | ast.AsyncFunctionDef):
            if definition.name in called or definition.decorator_list:
                mistakes += [
                    Mistake(say, True, f"{file}, line {n}") for n, say in _dropped(definition)
                ]
            if definition.name == function:
                exits = (n for n in _own_nodes(definition) if isinstance(n, ast.Return | ast.Yield))
                returns += [definition.lineno, *(node.lineno for node in exits)]
    reads, starts = set(), set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Load):
            reads |= {f"{_last_name(node.value)}.{node.attr}", f".{node.attr}"}
        elif isinstance(node, ast.Call) and _last_name(node.func) in _MAY_READ_START:
            lines = range(node.lineno, (node.end_lineno or node.lineno) + 1)
            starts |= {f"{file}, line {n}" for n in lines}
    return Source(
        tuple(mistakes), frozenset(reads), f"{file}, line {max(returns)}", frozenset(starts)
    )


def _dropped(function: ast.FunctionDef | ast.AsyncFunctionDef) -> Iterator[tuple[int, str]]:
    """Yield the line and a message for each statement in the function that has no effect."""
    arguments = {argument.arg for argument in function.args.args[:1]}  # the model, as a rule
    read = _names_read(function)
    unread_lists = {
        _last_name(node.targets[0])
        for node in _own_nodes(function)
        if isinstance(node, ast.Assign) and isinstance(node.value, ast.List | ast.Dict)
        if isinstance(node.targets[0], ast.Name)
    } - read
    tried = (node for node in ast.walk(function) if isinstance(node, ast.Try))
    # A `try` around one lone expression is there to see whether it raises.
    probes = [
        statement
        for node in tried
        for statement in node.body
        if isinstance(statement, ast.Expr) and len(node.body) == 1
    ]

    def is_of_model(node: ast.AST) -> bool:
        owners = (n.value for n in ast.walk(node) if isinstance(n, ast.Attribute))
        return any(isinstance(owner, ast.Name) and owner.id in arguments for owner in owners)

    for node in (node for node in _own_nodes(function) if node not in probes):
        match node:
            case ast.Expr(value) if _needs_attaching(value):
                yield node.lineno, f"`{ast.unparse(value)}` has no effect by itself. {_ATTACH}"
            case ast.Expr(ast.BinOp() as value) if is_of_model(value):
                fix = "To change an expression, write m.NAME.expr *= ..., or += ..."
                yield node.lineno, f"`{ast.unparse(value)}` is computed and dropped. {fix}"
            case ast.Expr(ast.Attribute(attr="fix" | "unfix" | "free" | "deactivate" | "activate")):
                yield node.lineno, f"`{ast.unparse(node)}` is not called. Add ()."
            case ast.Assign([ast.Name(name)], ast.Call(called)) if name in arguments and _last_name(
                called
            ) in ("ConcreteModel", "clone"):
                yield node.lineno, f"a new {name} is not solved. Change the one that is given."
            case ast.AnnAssign(target=ast.Attribute(), value=None):
                yield node.lineno, f"`{ast.unparse(node)}` has no effect. Write = for the colon."
            case ast.Assign([ast.Name(name)], value) if (
                name not in read and _needs_attaching(value) and _is_symbolic(value, arguments)
            ):
                yield node.lineno, f"{name} is never used, so it has no effect. {_ATTACH}"
            case ast.Expr(ast.Call(ast.Attribute(ast.Name(name), "append"), [value])) | ast.Assign(
                [ast.Subscript(ast.Name(name))], value
            ) if (
                name in unread_lists and _needs_attaching(value) and _is_symbolic(value, arguments)
            ):
                yield node.lineno, f"{name} is never used, so it has no effect. {_ATTACH}"
            case ast.Assign([ast.Attribute(owner, "fixed")], ast.Constant(number)) if (
                number not in (True, False)
            ):
                fix = f"Write {ast.unparse(owner)}.fix({number!r})."
                yield node.lineno, f"`fixed` is only true or false. {fix}"


def _names_read(tree: ast.AST) -> set[str]:
    """Return the names whose values are read. Adding to a list does not count as reading it."""
    filled = {
        node.value
        for node in ast.walk(tree)
        if (isinstance(node, ast.Attribute) and node.attr == "append")
        or (isinstance(node, ast.Subscript) and isinstance(node.ctx, ast.Store))
    }
    names = (node for node in ast.walk(tree) if isinstance(node, ast.Name) and node not in filled)
    return {name.id for name in names if isinstance(name.ctx, ast.Load)}


def _needs_attaching(node: ast.expr) -> bool:
    """Return whether the node is a relation or a new component, or a collection of them."""
    match node:
        case ast.Compare(ops=[ast.LtE() | ast.GtE() | ast.Eq() | ast.Lt() | ast.Gt(), *_]):
            return True
        case ast.Call(function):
            return _last_name(function) in _COMPONENTS
        case ast.Tuple(items) | ast.List(items):
            return any(map(_needs_attaching, items))
        case ast.ListComp(item) | ast.GeneratorExp(item):
            return _needs_attaching(item)
    return False


def _is_symbolic(node: ast.expr, arguments: set[str]) -> bool:
    """Return whether the node uses the model's quantities, and not their values or names."""
    attributes = [n for n in ast.walk(node) if isinstance(n, ast.Attribute)]
    is_plain = any(_last_name(n) in ("value", "name") for n in ast.walk(node))
    return not is_plain and any(_last_name(n.value) in arguments for n in attributes)


def _own_nodes(node: ast.AST) -> Iterator[ast.AST]:
    """Yield the nodes in a function, except those in the functions and classes that it defines."""
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            yield child
            yield from _own_nodes(child)


def _last_name(node: ast.AST) -> str:
    """Return "c" for `a.b.c` or for `c`, and "" for a node that is not a name."""
    return node.attr if isinstance(node, ast.Attribute) else getattr(node, "id", "")
