"""Describing what a result depends on, so that it is only ever reused under the same settings."""

import hashlib
import inspect
import json
from dataclasses import asdict, fields, is_dataclass
from enum import Enum
from functools import partial
from numbers import Number
from pathlib import PurePath
from typing import Any

import numpy as np

from irs_lib.methods.method import Curve
from irs_lib.model.channels import Channels
from irs_lib.model.scenario import Scenario
from irs_lib.study.code_digest import UnreadableCodeError, code_digest
from irs_lib.study.curves import named_curves

MODEL_VERSION = 1  # raise it when the draws, the max-min precoder or the scoring change
_SHOWN_WHOLE = (type(None), Number, np.bool_, str, bytes, range, slice, PurePath, Enum, np.dtype, np.ufunc)


def describe_source(source: Scenario | Channels) -> dict[str, Any]:
    """A scenario's fields, or a digest of given channels."""
    if isinstance(source, Scenario):
        return {"model_version": MODEL_VERSION, **_without_later_defaults(Scenario, asdict(source))}
    digest = hashlib.sha256()
    for array in (source.bs_irs, source.irs_ue, source.direct, source.trial_ids):
        digest.update(array.data)
    return {"model_version": MODEL_VERSION, "channels": repr(source), "sha256": digest.hexdigest()}


def describe_method(method: Curve) -> dict[str, Any]:
    """A method's name, version and every option in force."""
    function, bound = method.function, {}
    if isinstance(function, partial):
        bound = {"bound_arguments": [function.args, function.keywords]}
        function = function.func
    names = {"name": method.name, "function": getattr(function, "__name__", ""), "version": version_in_force(method)}
    return names | {"options": _without_later_defaults(method.function, method.all_options())} | bound


def version_in_force(method: Curve) -> int | str | None:
    """The method's version, where "code" stands for a digest of its code as it is at this moment."""
    if method.version != "code":
        return method.version
    try:
        return f"code-{code_digest(method.function)}"
    except UnreadableCodeError:
        return None


def why_not_kept(method: Curve) -> str:
    """Why `describe_method` does not pin down this method's results, or "" if it does."""
    if method.version is None:
        return "it has no version; wrap it as irs.Method(name, function, version=1)"
    if method.version == "code":
        try:
            code_digest(method.function)
        except UnreadableCodeError as error:
            return f'its version is "code", but {error}'
    described, ours = describe_method(method), named_curves().get(method.name, method)
    if ours.function is not method.function and described["function"] == describe_method(ours)["function"]:
        return "both it and its function have the names of the library's; rename one of them"
    held = {f"its option {name}": value for name, value in described["options"].items()}
    held["an argument bound to its function"] = described.get("bound_arguments")
    function = method.function.func if isinstance(method.function, partial) else method.function
    opaque = [name for name, value in held.items() if not _is_plain(value)]
    opaque += ["its function"] * (inspect.ismethod(function) or not inspect.isfunction(inspect.unwrap(function)))
    advice = "could change unseen; use a plain function with options that are numbers, text, arrays, lists or dicts"
    return f"what {opaque[0]} holds {advice}" if opaque else ""


def as_json(data: Any, sort_keys: bool = False) -> str:
    """JSON text with arrays written out in full, since `repr` would shorten two long ones to the same text."""

    def plain(value: Any) -> Any:
        return value.tolist() if isinstance(value, np.ndarray | np.generic) else repr(value)

    return json.dumps(data, sort_keys=sort_keys, default=plain, skipkeys=True)


def _is_plain(value: Any, in_repr: bool = False) -> bool:
    """Whether `as_json` shows all that `value` holds. Inside a `repr`, an array is rounded and cut short."""
    if type(value) is np.ndarray:
        return value.dtype.kind != "O" and not in_repr
    if isinstance(value, dict):
        return set(map(type, value)) in (set(), {str}, {int}) and _is_plain(list(value.values()), in_repr)
    if isinstance(value, list | tuple | set | frozenset):
        return all(_is_plain(item, in_repr or isinstance(value, set | frozenset)) for item in value)
    if is_dataclass(value) and not isinstance(value, type):
        content = getattr(value, "__dict__", None) or {each.name: getattr(value, each.name) for each in fields(value)}
        return all(_is_plain(item, True) and f"{name}={item!r}" in repr(value) for name, item in content.items())
    return isinstance(value, _SHOWN_WHOLE) or (isinstance(value, type) and value.__module__ in ("builtins", "numpy"))


def _without_later_defaults(function: Any, values: dict[str, Any]) -> dict[str, Any]:
    parameters = inspect.signature(function).parameters.values()
    later = {each.name: each.default for each in parameters if "later" in getattr(each.annotation, "__metadata__", ())}
    return {name: value for name, value in values.items() if name not in later or value != later[name]}
