"""Set-ups: papermill parameter files that state a scenario, and the words that name one."""

import codecs
import math
import re
from collections.abc import Collection
from dataclasses import asdict
from pathlib import Path
from typing import Any

import yaml

from irs_lib.book import paths
from irs_lib.book.parameters import READERS, WHERE_LISTED, method_items
from irs_lib.methods.user_file import names_code_file
from irs_lib.model.checks import one_of
from irs_lib.model.scenario import DISTANCE_FIELDS, FIELD_CHECKS, POSITION_FIELDS, Scenario
from irs_lib.study.curves import as_curve

__all__ = ["load_setup"]

MAX_BYTES = 2**20
DENSITY = "noise_density_dbm_per_hz"
MAX_WORDS_LENGTH = 50  # characters, so that a title fits its figure
SYMBOLS = {"num_antennas": "M", "num_elements": "N", "num_users": "K"}
BYTE_ORDER_MARKS = {  # the longer marks first, since UTF-32's begins with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def load_setup(setup: str | Path) -> Scenario:
    """The `Scenario` of a shipped set-up, "paper" or "guo2020", or of a papermill parameter file.

    Fields that the file leaves out are the paper's. The file may give the total `noise_dbm` in place of the density.
    Its other notebook parameters, such as the power, are no part of a scenario: they are checked and left aside.
    """
    return scenario_of(overridden(read_setup(setup), {}))


def scenario_of(parameters: dict[str, Any]) -> Scenario:
    """The scenario that those of the `parameters` which are its fields describe. `noise_dbm` replaces the density."""
    return Scenario(**_fields_of(parameters))


def overridden(setup: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """A set-up's parameters under those `given`, which may state the noise or the places in another way."""
    replaced: list[str] = []
    if DENSITY in given or given.get("noise_dbm") is not None:
        replaced += [DENSITY, "noise_dbm"]
    if _has_positions(given):
        replaced += DISTANCE_FIELDS.values()
    merged = {name: value for name, value in setup.items() if name not in replaced} | given
    _check_one_geometry(merged)
    return merged


def shipped() -> dict[str, Path]:
    """The project's own set-ups by name, the paper's first."""
    files = [paths.SETUPS / "paper.yaml", *sorted(paths.SETUPS.glob("*.yaml"))]
    return {path.stem: path for path in files}


def read_setup(setup: str | Path) -> dict[str, Any]:
    """Every parameter of a set-up, checked and converted."""
    path = shipped().get(setup) if isinstance(setup, str) else None
    if path is None:
        path = Path(setup).expanduser()
    if not path.is_file():
        raise ValueError(f"set-up {str(setup)!r} is neither a file nor one of: {', '.join(shipped())}")
    try:
        parameters = _parameters_in(_decoded(path))
        if DENSITY in parameters and abs(_fields_of(parameters)[DENSITY] - parameters[DENSITY]) > 0.05:
            raise ValueError(f"noise_dbm and {DENSITY} state different noise powers; give one of them")
    except (ValueError, yaml.YAMLError, RecursionError) as error:
        raise ValueError(f"set-up {path}: {error}") from None
    return parameters


def describe(scenario: Scenario, setup: str = "", ignored: Collection[str] = ()) -> str:
    """Words such as "guo2020, K = 2": the nearest set-up, and the fields that differ from it. The paper's is "".

    The words come from the values, so a changed set-up never passes for the original. `setup` adds a reader's file
    to the candidates, unless it borrows a shipped name.
    """
    nearest, changes = nearest_setup(scenario, setup, ignored)
    words = [] if nearest == "paper" else [nearest]
    words += [f"{SYMBOLS.get(name, name)} = {spelled(value)}" for name, value in changes.items()]

    left_out = 0
    while len(words) > 1 and len(", ".join(words)) > MAX_WORDS_LENGTH:
        words.pop()
        left_out += 1
    text = ", ".join(words)
    if left_out:
        text += " and 1 more change" if left_out == 1 else f" and {left_out} more changes"
    return text


def nearest_setup(scenario: Scenario, setup: str = "", ignored: Collection[str] = ()) -> tuple[str, dict[str, Any]]:
    """The name of the set-up from which the fewest fields differ, and those fields. See `describe`."""
    candidates = {Path(setup).stem: Path(setup)} if setup else {}
    candidates |= shipped()
    changes_from = {name: _changes(scenario, read_setup(path), ignored) for name, path in candidates.items()}
    nearest = min(changes_from, key=lambda name: len(changes_from[name]))
    return nearest, changes_from[nearest]


def spelled(value: Any) -> str:
    """A parameter's value as one would type it."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(spelled, value))}]"
    if isinstance(value, float):
        return f"{value:.12g}"
    if callable(value):  # its repr would hold an address, which differs from run to run
        return as_curve(value).name
    return str(getattr(value, "name", value))


def _changes(scenario: Scenario, setup: dict[str, Any], ignored: Collection[str]) -> dict[str, Any]:
    """Each field in force that differs from the set-up's."""
    fields = asdict(scenario)
    if _has_positions(fields):  # its distance fields then stay at their defaults, and mean nothing
        ignored = [*ignored, *DISTANCE_FIELDS.values()]
    base = asdict(Scenario()) | _fields_of(setup)
    return {name: value for name, value in fields.items() if value != base[name] and name not in ignored}


def _parameters_in(text: str) -> dict[str, Any]:
    document = yaml.compose(text, yaml.BaseLoader)  # every value stays text: YAML would turn 20:20:40 into 73240
    if not isinstance(document, yaml.MappingNode):
        raise ValueError("expected lines such as `num_users: 2`, with a space after the colon")
    parameters: dict[str, Any] = {}
    for key, node in document.value:
        try:
            name = one_of("parameter", key.value, READERS, WHERE_LISTED)
            if name in parameters:
                raise ValueError(f"{name} is given twice")
            if name == "setup":
                raise ValueError("a set-up cannot name another")
            typed = _as_typed(name, node)
            if name == "methods":
                _refuse_code(method_items(name, typed))
            parameters[name] = READERS[name](name, typed)
        except ValueError as error:
            raise ValueError(f"line {key.start_mark.line + 1}: {error}") from None
    return parameters


def _refuse_code(methods: list) -> None:
    """People pass set-ups around, so reading one must never run anything."""
    for method in filter(names_code_file, methods):
        raise ValueError(
            f"a set-up cannot name a file of code, got {method!r}. If you trust that file, name it with "
            "`-p methods`, or in the notebook's parameters cell."
        )


def _has_positions(parameters: dict[str, Any]) -> bool:
    return any(parameters.get(name) for name in POSITION_FIELDS.values())


def _fields_of(parameters: dict[str, Any]) -> dict[str, Any]:
    fields = {name: value for name, value in parameters.items() if name in FIELD_CHECKS}
    if parameters.get("noise_dbm") is not None:
        bandwidth_hz = fields.get("bandwidth_hz", Scenario.bandwidth_hz)
        fields[DENSITY] = parameters["noise_dbm"] - 10 * math.log10(bandwidth_hz)
    return fields


def _check_one_geometry(given: dict[str, Any]) -> None:
    """`Scenario` cannot tell a distance that was given at its default from one that was left out."""
    distances = [name for name in given if name in DISTANCE_FIELDS.values()]
    if distances and _has_positions(given):
        raise ValueError(f"positions replace the distances, so leave out {' and '.join(distances)}")


def _decoded(path: Path) -> str:
    if path.stat().st_size > MAX_BYTES:
        raise ValueError(f"too large for a parameter file; the limit is {MAX_BYTES:,} bytes")
    content = path.read_bytes()
    encodings = [name for mark, name in BYTE_ORDER_MARKS.items() if content.startswith(mark)]
    encoding = encodings[0] if encodings else "utf-8-sig"
    text = content.decode(encoding, errors="replace")  # a legacy code page does no harm in a comment
    if "\0" in text:
        raise ValueError("not text, or UTF-16 without a byte-order mark; save it as UTF-8")
    return text.replace("\t", " ").replace("\xa0", " ")


def _as_typed(name: str, node: yaml.Node, depth: int = 0) -> Any:
    """A value's text, or a list of such. Spellings that papermill's -f would read in another way are refused."""
    most_depth = 2 if name == "user_positions_m" else 1
    if isinstance(node, yaml.SequenceNode) and depth < most_depth:
        return [_as_typed(name, item, depth + 1) for item in node.value]
    if not isinstance(node, yaml.ScalarNode):
        raise ValueError(f"{name} must be a value or a flat list of values")
    if name == "noise_dbm" and not node.value:
        raise ValueError("noise_dbm has no value")
    is_quoted = bool(node.style)
    if not is_quoted and node.value in ("", "~", "null", "Null", "NULL"):
        return None
    if "\ufffd" in node.value:
        raise ValueError(f"{name} is in an unknown encoding; save the file as UTF-8")
    if not is_quoted and re.fullmatch(r"[-+]?0[\d_]+", node.value):
        raise ValueError(f"{name} holds {node.value}, which YAML reads as octal; drop the leading zero, or quote it")
    if not is_quoted and re.fullmatch(r"[-+]?\d+,\d+", node.value):
        raise ValueError(f"{name} is {node.value}; write a decimal point, or a list in brackets")
    return node.value
