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
from irs_lib.book.parameters import READERS
from irs_lib.model.checks import one_of
from irs_lib.model.scenario import DISTANCE_FIELDS, FIELD_CHECKS, POSITION_FIELDS, Scenario

MAX_BYTES = 2**20
DENSITY = "noise_density_dbm_per_hz"
MAX_WORDS_LENGTH = 50  # characters, so that a title fits its figure
SYMBOLS = {"num_antennas": "M", "num_elements": "N", "num_users": "K"}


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
    replaced = [DENSITY, "noise_dbm"] if DENSITY in given or given.get("noise_dbm") is not None else []
    if any(given.get(name) for name in POSITION_FIELDS.values()):
        replaced += DISTANCE_FIELDS.values()
    merged = {name: value for name, value in setup.items() if name not in replaced} | given
    _check_one_geometry(merged)
    return merged


def shipped() -> dict[str, Path]:
    """The project's own set-ups by name, the paper's first."""
    return {path.stem: path for path in [paths.SETUPS / "paper.yaml", *sorted(paths.SETUPS.glob("*.yaml"))]}


def read_setup(setup: str | Path) -> dict[str, Any]:
    """Every parameter of a set-up, checked and converted."""
    path = shipped().get(setup) if isinstance(setup, str) else None
    path = path or Path(setup).expanduser()
    if not path.is_file():
        raise ValueError(f"set-up {str(setup)!r} is neither a file nor one of: {', '.join(shipped())}")
    parameters: dict[str, Any] = {}
    try:
        document = yaml.compose(_decoded(path), yaml.BaseLoader)  # as text: YAML would turn 20:20:40 into 73240
        if not isinstance(document, yaml.MappingNode):
            raise ValueError("expected lines such as `num_users: 2`, with a space after the colon")
        for key, value in document.value:
            try:
                name = one_of("parameter", key.value, READERS)
                if name in parameters or name == "setup":
                    raise ValueError(f"{name} is given twice" if name in parameters else "a set-up cannot name another")
                parameters[name] = READERS[name](name, _as_typed(name, value))
            except ValueError as error:
                raise ValueError(f"line {key.start_mark.line + 1}: {error}") from None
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
    options = []
    own = {Path(setup).stem: Path(setup)} if setup else {}
    for name, path in (own | shipped()).items():
        base = asdict(Scenario()) | _fields_of(read_setup(path))
        changes = [
            f"{SYMBOLS.get(field, field)} = {spelled(value)}"
            for field, value in asdict(scenario).items()
            if value != base[field] and field not in ignored
        ]
        options.append((name, changes))
    name, changes = min(options, key=lambda option: len(option[1]))
    words, left_out = [name] * (name != "paper") + changes, 0
    while left_out < len(changes) and len(words) > 1 and len(", ".join(words)) > MAX_WORDS_LENGTH:
        words, left_out = words[:-1], left_out + 1
    return ", ".join(words) + (f" and {left_out} more change{'s' * (left_out > 1)}" if left_out else "")


def spelled(value: Any) -> str:
    """A parameter's value as one would type it."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(spelled, value))}]"
    return f"{value:.12g}" if isinstance(value, float) else str(getattr(value, "name", value))


def _fields_of(parameters: dict[str, Any]) -> dict[str, Any]:
    fields = {name: value for name, value in parameters.items() if name in FIELD_CHECKS}
    if parameters.get("noise_dbm") is not None:
        fields[DENSITY] = parameters["noise_dbm"] - 10 * math.log10(fields.get("bandwidth_hz", Scenario.bandwidth_hz))
    return fields


def _check_one_geometry(given: dict[str, Any]) -> None:
    """`Scenario` cannot tell a distance that was given at its default from one that was left out."""
    distances = [name for name in given if name in DISTANCE_FIELDS.values()]
    if distances and any(given.get(name) for name in POSITION_FIELDS.values()):
        raise ValueError(f"positions replace the distances, so leave out {' and '.join(distances)}")


def _decoded(path: Path) -> str:
    if path.stat().st_size > MAX_BYTES:
        raise ValueError(f"too large for a parameter file; the limit is {MAX_BYTES:,} bytes")
    content = path.read_bytes()
    marks = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32", b"\xff\xfe": "utf-16", b"\xfe\xff": "utf-16"}
    encoding = next((name for mark, name in marks.items() if content.startswith(mark)), "utf-8-sig")
    text = content.decode(encoding, errors="replace")  # a legacy code page does no harm in a comment
    if "\0" in text:
        raise ValueError("not text, or UTF-16 without a byte-order mark; save it as UTF-8")
    return text.replace("\t", " ").replace("\xa0", " ")


def _as_typed(name: str, node: yaml.Node, depth: int = 0) -> Any:
    if isinstance(node, yaml.SequenceNode) and depth < (2 if name == "user_positions_m" else 1):
        return [_as_typed(name, item, depth + 1) for item in node.value]
    if not isinstance(node, yaml.ScalarNode):
        raise ValueError(f"{name} must be a value or a flat list of values")
    if name == "noise_dbm" and not node.value:
        raise ValueError("noise_dbm has no value")
    if not node.style and node.value in ("", "~", "null", "Null", "NULL"):
        return None
    if "\ufffd" in node.value:
        raise ValueError(f"{name} is in an unknown encoding; save the file as UTF-8")
    if not node.style and re.fullmatch(r"[-+]?0[\d_]+", node.value):
        raise ValueError(f"{name} holds {node.value}, which YAML reads as octal; drop the leading zero, or quote it")
    if not node.style and re.fullmatch(r"[-+]?\d+,\d+", node.value):
        raise ValueError(f"{name} is {node.value}; write a decimal point, or a list in brackets")
    return node.value
