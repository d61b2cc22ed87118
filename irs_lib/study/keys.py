"""When two results are the same. `result_key` decides it, for checkpoints and for stored tables alike.

It reads only a study's settings, which are plain data, because the functions behind a stored table may be gone.
The other functions here describe a study's parts for those settings.
"""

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
from irs_lib.methods.user_file import FileFunction
from irs_lib.model.channels import Channels
from irs_lib.model.objectives import Objective, SumRate
from irs_lib.model.scenario import Scenario
from irs_lib.study.code_digest import UnreadableCodeError, code_digest
from irs_lib.study.curves import named_curves
from irs_lib.study.grid import GridPoint, is_option

__all__: list[str] = []

MODEL_VERSION = 1  # raise it when the draws, the max-min precoder or the scoring change
# By score. Raise one when the results under that objective change, even those of one method, and the min-rates do not.
OBJECTIVE_VERSIONS = {"sum_rate": 2, "least_power_dbm": 1}
OWN_PRECODER_VERSION = 2  # raise it when only the least power of a method that returns a precoder changes
DEFAULT_POINT = {"phase_bits": "Infinity", "estimation_nmse": 0}  # what a study means when it lacks these axes
PLAIN_TYPES = (type(None), Number, np.bool_, str, bytes, range, slice, PurePath, Enum, np.dtype, np.ufunc)


def result_key(settings: dict[str, Any], method_name: str, point: GridPoint) -> str:
    """A digest of all that a method's result depends on at one point of a study, other than the draw's number.

    `settings` are a `Study.settings()`, and `point` has a value from each of their axes. A value counts the same
    whether it came as an axis, as a field of the scenario or as an option of the method.
    """
    method = next(method for method in settings["methods"] if method["name"] == method_name)
    flat_axes = settings.get("flat_axes", {}).get(method_name, [])
    options = dict(method["options"])
    conditions = DEFAULT_POINT | settings["source"]
    for axis, value in point.items():
        if not is_option(axis, has_target(settings)):
            conditions[axis] = value
        elif axis not in flat_axes:
            options[axis] = value
    parts = [conditions, method | {"options": options}, settings.get("objective"), settings["seed"], settings["timed"]]
    text = json.dumps(_with_whole_numbers(parts), sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def has_target(settings: dict[str, Any]) -> bool:
    """Whether these are the settings of a study of least power."""
    return settings.get("objective", {}).get("score") == "least_power_dbm"


def describe_source(source: Scenario | Channels) -> dict[str, Any]:
    """A scenario's fields, or the sizes and a digest of given channels."""
    if isinstance(source, Scenario):
        return {"model_version": MODEL_VERSION, **_without_later_defaults(Scenario, asdict(source))}
    digest = hashlib.sha256()
    for array in (source.bs_irs, source.irs_ue, source.direct, source.trial_ids):
        digest.update(array.data)
    sizes = f"Channels(T={source.trials}, M={source.num_antennas}, N={source.num_elements}, K={source.num_users})"
    return {"model_version": MODEL_VERSION, "channels": sizes, "sha256": digest.hexdigest()}


def describe_objective(objective: Objective) -> dict[str, Any]:
    """The score and any weights. The targets of a least power are an axis of the study."""
    description: dict[str, Any] = {"score": objective.column, "version": OBJECTIVE_VERSIONS[objective.column]}
    if isinstance(objective, SumRate):
        description["weights"] = objective.weights
    return description


def describe_method(method: Curve, own_precoder: bool = False) -> dict[str, Any]:
    """A method's name, its version and every option in force. `own_precoder` is for a study of least power."""
    description: dict[str, Any] = {
        "name": method.name,
        "function": _function_name(method),
        "version": _version_in_force(method),
        "options": _described_options(method),
    }
    if isinstance(method.function, partial):
        description["bound_arguments"] = [method.function.args, method.function.keywords]
    if own_precoder:
        description["own_precoder_version"] = OWN_PRECODER_VERSION
    return description


def has_automatic_version(method: Curve) -> bool:
    """Whether the method's version is a digest of its code."""
    return method.version == "code" or isinstance(method.function, FileFunction)


def why_not_kept(method: Curve) -> str:
    """Why `describe_method` does not pin down this method's results, or "" if it does."""
    if method.version is None:
        return 'it has no version; wrap it as irs.Method(name, function, version="code")'
    if method.version == "code":
        try:
            code_digest(method.function)
        except UnreadableCodeError as error:
            return f'its version is "code", but {error}'
    if _passes_for_ours(method):
        return "both it and its function have the names of the library's; rename one of them"
    if part := _opaque_part(method):
        return (
            f"what {part} holds could change unseen; "
            "use a plain function with options that are numbers, text, arrays, lists or dicts"
        )
    return ""


def as_json(data: Any, sort_keys: bool = False) -> str:
    """JSON text with arrays written out in full, since `repr` would shorten two long ones to the same text."""

    def plain(value: Any) -> Any:
        return value.tolist() if isinstance(value, np.ndarray | np.generic) else repr(value)

    return json.dumps(data, sort_keys=sort_keys, default=plain, skipkeys=True)


def as_plain_data(data: Any) -> Any:
    """The data as a JSON file holds them. JSON has no infinity, so that becomes the text "Infinity"."""
    return json.loads(as_json(data), parse_constant=str)


def _with_whole_numbers(data: Any) -> Any:
    """Plain data with 30 in place of 30.0, since the two are the same setting."""
    if isinstance(data, dict):
        return {name: _with_whole_numbers(value) for name, value in data.items()}
    if isinstance(data, list):
        return [_with_whole_numbers(item) for item in data]
    if isinstance(data, float) and data.is_integer():
        return int(data)
    return data


def _inner_function(method: Curve) -> Any:
    return method.function.func if isinstance(method.function, partial) else method.function


def _function_name(method: Curve) -> str:
    return getattr(_inner_function(method), "__name__", "")


def _version_in_force(method: Curve) -> int | str | None:
    """The method's version, where "code" stands for a digest of its code as it is at this moment."""
    if method.version != "code":
        return method.version
    try:
        return f"code-{code_digest(method.function)}"
    except UnreadableCodeError:
        return None


def _described_options(method: Curve) -> dict[str, Any]:
    options = _without_later_defaults(method.function, method.all_options())
    if has_automatic_version(method):
        # The version already covers a default such as `precoder=rzf`, which JSON cannot hold.
        return {name: value for name, value in options.items() if name in method.options or _is_plain(value)}
    return options


def _without_later_defaults(function: Any, values: dict[str, Any]) -> dict[str, Any]:
    """Leave out the fields or options that are marked `Later` and have their default, so that old keys still match."""
    later_defaults = {}
    for parameter in inspect.signature(function).parameters.values():
        if "later" in getattr(parameter.annotation, "__metadata__", ()):
            later_defaults[parameter.name] = parameter.default
    return {
        name: value for name, value in values.items() if name not in later_defaults or value != later_defaults[name]
    }


def _passes_for_ours(method: Curve) -> bool:
    ours = named_curves().get(method.name)
    if ours is None or ours.function is method.function:
        return False
    return _function_name(ours) == _function_name(method)


def _opaque_part(method: Curve) -> str:
    """The first part of a method whose content its description does not show, or "" if there is none."""
    for name, value in _described_options(method).items():
        if not _is_plain(value):
            return f"its option {name}"
    if isinstance(method.function, partial) and not _is_plain([method.function.args, method.function.keywords]):
        return "an argument bound to its function"
    function = _inner_function(method)
    if inspect.ismethod(function) or not inspect.isfunction(inspect.unwrap(function)):
        return "its function"
    return ""


def _is_plain(value: Any, in_repr: bool = False) -> bool:
    """Whether `as_json` shows all that `value` holds.

    It writes a set or a dataclass as its `repr`. Inside that (`in_repr`), an array is rounded and cut short.
    """
    if type(value) is np.ndarray:
        return value.dtype.kind != "O" and not in_repr
    if isinstance(value, dict):
        key_types = {type(key) for key in value}
        return key_types in (set(), {str}, {int}) and _is_plain(list(value.values()), in_repr)
    if isinstance(value, list | tuple):
        return all(_is_plain(item, in_repr) for item in value)
    if isinstance(value, set | frozenset):
        return all(_is_plain(item, in_repr=True) for item in value)
    if isinstance(value, type):
        return value.__module__ in ("builtins", "numpy")
    if is_dataclass(value):
        return _repr_shows_all(value)
    return isinstance(value, PLAIN_TYPES)


def _repr_shows_all(instance: Any) -> bool:
    """Whether every attribute of a dataclass is plain, and appears in its `repr`."""
    attributes = getattr(instance, "__dict__", None)
    if not attributes:  # a class with slots
        attributes = {field.name: getattr(instance, field.name) for field in fields(instance)}
    shown = repr(instance)
    return all(_is_plain(value, in_repr=True) and f"{name}={value!r}" in shown for name, value in attributes.items())
