"""What `version="code"` stands for: a digest of a function's source, and of the user's code and data that it uses.

The digest is taken from the syntax tree, so comments, docstrings and layout do not count, and neither does the version
of Python. Whatever belongs to an installed library counts by its name alone.
"""

import __future__

import ast
import dis
import hashlib
import inspect
import linecache
from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from enum import Enum
from functools import partial
from itertools import takewhile
from pathlib import PurePath
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from irs_lib.methods.user_modules import is_library

__all__: list[str] = []

GLOBAL_READS = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS")
FunctionNode = ast.FunctionDef | ast.Lambda


class UnreadableCodeError(Exception):
    """The function depends on something that a digest cannot cover. The message says what."""


def code_digest(function: Any) -> str:
    """Sixteen hexadecimal digits that change whenever the function, or anything of the user's that it uses, does."""
    try:
        description = _describe(function, "its function", [])
    except RecursionError:
        raise UnreadableCodeError("it uses a container that holds itself") from None
    return hashlib.sha256(ascii(description).encode()).hexdigest()[:16]


def _describe(value: Any, name: str, seen: list[FunctionType]) -> Any:
    """Nested lists that say all that `value` holds. `name` is for errors, and `seen` lists the functions met so far."""
    if isinstance(value, Enum):
        return [_describe(type(value), name, seen), value.name]
    if isinstance(value, np.generic):
        return _describe(value.item(), name, seen)
    if value is None or isinstance(value, int | float | complex | str | bytes | range | slice):
        return value
    if isinstance(value, PurePath):
        return ["path", value.as_posix()]
    if type(value) is np.ndarray and not value.dtype.hasobject:
        return ["array", value.dtype.str, value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
    if type(value) in (list, tuple):
        return [type(value).__name__, *(_describe(item, name, seen) for item in value)]
    if type(value) in (set, frozenset):
        return ["set", *sorted(ascii(_describe(item, name, seen)) for item in value)]
    if type(value) is dict:
        return ["dict", _describe(list(value.items()), name, seen)]
    if isinstance(value, partial):
        return ["partial", _describe([value.func, value.args, value.keywords], name, seen)]
    if is_dataclass(value) and not isinstance(value, type):
        content = {field.name: getattr(value, field.name) for field in fields(value)}
        return _describe([type(value), content], name, seen)
    if _is_own_function(value):
        return _describe_function(value, seen)
    if callable(value) and not inspect.ismethod(value) and _is_own_function(inspect.unwrap(value)):
        return ["wrapped", _describe_function(inspect.unwrap(value), seen)]  # by a decorator such as functools.cache
    return ["library", _library_name(value, name)]


def _is_own_function(value: Any) -> bool:
    # The globals say where it was written. Its `__module__` may have been copied from another function.
    return inspect.isfunction(value) and not is_library(value.__globals__.get("__name__", ""))


def _library_name(value: Any, name: str) -> str:
    """The public name of a library's module, class or function. Anything else could change unseen, and is refused."""
    if isinstance(value, ModuleType) and is_library(value.__name__):
        return value.__name__
    if isinstance(value, np.ufunc):
        return value.__name__
    owner = getattr(value, "__self__", None)
    is_bound = owner is not None and not isinstance(owner, ModuleType)
    qualified_name = getattr(value, "__qualname__", "")
    is_named = qualified_name and "<locals>" not in qualified_name
    module_name = getattr(value, "__module__", None) or ""
    if not (callable(value) and is_named and not is_bound and is_library(module_name)):
        raise UnreadableCodeError(f"{name} is neither a function nor plain data, so it could change unseen")
    # Libraries rearrange their private modules from one release to the next.
    public_parts = takewhile(lambda part: not part.startswith("_"), module_name.lstrip("_").split("."))
    return ".".join([*public_parts, qualified_name])


def _describe_function(function: FunctionType, seen: list[FunctionType]) -> list:
    """The function's syntax tree, its defaults, and the value of every outer variable that it reads."""
    if function in seen:
        return ["seen", seen.index(function)]
    seen.append(function)
    tree = _syntax_tree(function)
    _check_imports(tree, function.__name__)
    used = {}
    for name, value in _outer_variables(function).items():
        if isinstance(value, ModuleType) and not is_library(value.__name__):
            value = _attributes_used(value, name, tree)
        used[name] = _describe(value, f"the variable {name!r} that {function.__name__} uses", seen)
    defaults = [function.__defaults__, function.__kwdefaults__]
    return [_outline(tree), _describe(defaults, f"a default of {function.__name__}", seen), used]


def _outer_variables(function: FunctionType) -> dict[str, Any]:
    """The globals and the variables of enclosing functions that the function reads, in alphabetical order."""
    variables = {}
    for code in _nested_code(function.__code__):
        for instruction in dis.get_instructions(code):
            if instruction.opname in GLOBAL_READS and instruction.argval in function.__globals__:
                variables[instruction.argval] = function.__globals__[instruction.argval]
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        try:
            variables[name] = cell.cell_contents
        except ValueError:
            raise UnreadableCodeError(f"the variable {name!r} that {function.__name__} uses has no value") from None
    return dict(sorted(variables.items()))


def _attributes_used(module: ModuleType, name: str, tree: FunctionNode) -> dict[str, Any]:
    """What the function takes from a module of the user's own, which it knows as `name`."""

    def is_the_module(node: ast.AST) -> bool:
        return isinstance(node, ast.Name) and node.id == name

    mentions = [node for node in ast.walk(tree) if is_the_module(node)]
    attributes = [node.attr for node in ast.walk(tree) if isinstance(node, ast.Attribute) and is_the_module(node.value)]
    if len(attributes) < len(mentions):
        raise UnreadableCodeError(f"it passes on your whole module {name!r}, which could change unseen")
    return {attribute: getattr(module, attribute, None) for attribute in sorted(attributes)}


def _check_imports(tree: FunctionNode, function_name: str) -> None:
    """Refuse an import of the user's own code inside the function, since no variable leads to that code."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            modules = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            modules = ["." * node.level + (node.module or "")]
        else:
            continue
        for module in modules:
            if not is_library(module):
                raise UnreadableCodeError(f"{function_name} imports {module!r}; move that import out of the function")


def _syntax_tree(function: FunctionType) -> FunctionNode:
    """The function's definition, from its file or its notebook cell."""
    code = function.__code__
    linecache.checkcache(code.co_filename)
    try:
        module = ast.parse("".join(linecache.getlines(code.co_filename, function.__globals__)))
    except SyntaxError:
        module = ast.parse("")
    found = [
        (statement, node)
        for statement in module.body
        for node in ast.walk(statement)
        if isinstance(node, FunctionNode) and _name_and_line(node) == (code.co_name, code.co_firstlineno)
    ]
    if len(found) == 1:
        statement, node = found[0]
        # Python compiles a file whole, and IPython one statement at a time. The two can give different bytecode.
        if _compiles_to([statement], code) or _compiles_to(module.body, code):
            return node
    raise UnreadableCodeError(f"the source of {function.__name__} cannot be read, or was edited after it was loaded")


def _name_and_line(node: FunctionNode) -> tuple[str, int]:
    if isinstance(node, ast.Lambda):
        return "<lambda>", node.lineno
    first = node.decorator_list[0] if node.decorator_list else node
    return node.name, first.lineno


def _compiles_to(statements: list[ast.stmt], code: CodeType) -> bool:
    """Whether this source is that of the running `code`. It is not if the file was edited after it was imported."""
    flags = ast.PyCF_ALLOW_TOP_LEVEL_AWAIT | (code.co_flags & __future__.annotations.compiler_flag)
    try:
        compiled = compile(ast.Module(statements, []), code.co_filename, "exec", flags, dont_inherit=True)
    except SyntaxError:
        return False
    return code in _nested_code(compiled)


def _nested_code(code: CodeType) -> Iterator[CodeType]:
    """This code, and that of every function and comprehension inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested_code(constant)


def _outline(node: Any) -> Any:
    """A syntax tree as nested lists. Empty fields are left out, since each version of Python adds some."""
    if isinstance(node, list):
        return [_outline(item) for item in node]
    if isinstance(node, ast.Constant):
        return ["Constant", node.value]
    if not isinstance(node, ast.AST):
        return node
    parts = dict(ast.iter_fields(node))
    if isinstance(node, ast.FunctionDef) and ast.get_docstring(node) is not None:
        parts["body"] = node.body[1:]
    if isinstance(node, ast.JoinedStr):  # some versions of Python pad an f-string with empty pieces
        parts["values"] = [piece for piece in node.values if not (isinstance(piece, ast.Constant) and not piece.value)]
    filled = {name: _outline(part) for name, part in sorted(parts.items()) if part is not None and part != []}
    return [type(node).__name__, filled]
