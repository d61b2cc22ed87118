"""Set-ups: papermill parameter files that state a scenario, and the words that name one."""

import codecs
import re
from collections.abc import Collection
from dataclasses import asdict
from pathlib import Path
from typing import Any

import yaml

from irs_lib.book import paths
from irs_lib.book.parameters import READERS
from irs_lib.model.checks import one_of
from irs_lib.model.scenario import FIELD_CHECKS, Scenario

MAX_BYTES = 2**20
MAX_WORDS_LENGTH = 50  # characters, so that a title fits its figure
SYMBOLS = {"num_antennas": "M", "num_elements": "N", "num_users": "K"}


def load_setup(setup: str | Path) -> Scenario:
    """The `Scenario` of a shipped set-up, "paper" or "guo2020", or of a papermill parameter file.

    Fields that the file leaves out are the paper's. Its other notebook parameters, such as the power, are checked
    and left aside.
    """
    return scenario_of(read_setup(setup))


def scenario_of(parameters: dict[str, Any]) -> Scenario:
    """The scenario that those of the `parameters` which are its fields describe."""
    return Scenario(**{name: value for name, value in parameters.items() if name in FIELD_CHECKS})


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
        base = asdict(Scenario()) | read_setup(path)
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


def _as_typed(name: str, node: yaml.Node, in_list: bool = False) -> Any:
    if isinstance(node, yaml.SequenceNode) and not in_list:
        return [_as_typed(name, item, in_list=True) for item in node.value]
    if not isinstance(node, yaml.ScalarNode):
        raise ValueError(f"{name} must be a value or a flat list of values")
    if "\ufffd" in node.value:
        raise ValueError(f"{name} is in an unknown encoding; save the file as UTF-8")
    if not node.style and re.fullmatch(r"[-+]?0[\d_]+", node.value):
        raise ValueError(f"{name} holds {node.value}, which YAML reads as octal; drop the leading zero, or quote it")
    if not node.style and re.fullmatch(r"[-+]?\d+,\d+", node.value):
        raise ValueError(f"{name} is {node.value}; write a decimal point, or a list in brackets")
    return node.value
