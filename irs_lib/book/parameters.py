"""Reading notebook parameters in the forms that papermill delivers them."""

import ast
import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from irs_lib.model import checks
from irs_lib.study.curves import as_curve
from irs_lib.study.workers import check_jobs

Reader = Callable[[str, Any], Any]


def _number(check: Reader) -> Reader:
    def read(name: str, value: Any) -> Any:
        if isinstance(value, str):  # YAML leaves 1e7 as text; a minus sign may be pasted from a page
            with suppress(ValueError):
                text = value.replace("−", "-").strip()
                value = int(text) if text.isdecimal() else float(text)
        return check(name, value)

    return read


def _boolean(name: str, value: Any) -> bool:
    words = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
    return checks.boolean(name, words.get(str(value).strip().lower(), value))


def _text(name: str, value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | Path | None):  # -p turns a folder "2024" into 2024
        raise ValueError(f"{name} must be text, got {value!r}; pass it with papermill's -r in place of -p")
    return "" if value is None else str(value)


def _method(name: str, value: Any) -> Any:
    as_curve(value)
    return value


def _list_of(read: Reader) -> Reader:
    def read_list(name: str, value: Any) -> list:
        if isinstance(value, str):
            inner = re.sub(r"^\[(.*)\]$|^\((.*)\)$", r"\1\2", value.strip(), flags=re.DOTALL).strip().removesuffix(",")
            value = [item.strip("'\"") for item in re.split(r"\s*,\s*|\s+", inner)] if inner else []
        items = [read(f"each of {name}", item) for item in checks.as_list(value)]
        checks.check_distinct(name, items)
        return items

    return read_list


def _paths(name: str, value: Any) -> list[str]:
    """One path, or a list of them. Only brackets make a list, since a path may hold commas and spaces."""
    if isinstance(value, str) and value.startswith("[") and value.endswith("]"):
        value = [item.strip().strip("'\"") for item in value[1:-1].split(",")]
    return [path for item in checks.as_list(value) if (path := _text(name, item))]


_count, _real = _number(checks.whole_number), _number(checks.real_number)
READERS: dict[str, Reader] = {
    **dict.fromkeys(["trials", "num_antennas", "num_elements", "num_users", "num_iterations"], _count),
    **dict.fromkeys(["element_counts", "iteration_counts"], _list_of(_count)),
    **dict.fromkeys(["power_dbm", "noise_dbm"], _real),
    **dict.fromkeys(["powers_dbm", "errors_db"], _list_of(_real)),
    **dict.fromkeys(["out_dir", "scheduler", "checkpoint", "bs_irs", "irs_ue", "direct"], _text),
    **dict.fromkeys(["seed", "max_draws"], _number(partial(checks.whole_number, least=0))),
    **dict.fromkeys(["direct_losses_db", "rician_factors"], _list_of(_number(partial(checks.real_number, least=0)))),
    "spacings_wavelengths": _list_of(_number(partial(checks.real_number, least=1e-3))),
    "bit_counts": _list_of(_number(partial(checks.whole_number, most=checks.MAX_PHASE_BITS))),
    "bandwidth_hz": _number(partial(checks.real_number, least=1)),
    "jobs": _number(lambda _, value: check_jobs(value)),
    "save_as": partial(checks.one_of, choices=["mat", "npz"]),
    "methods": _list_of(_method),
    "use_stored": _boolean,
    "path": _paths,
}


def read_parameters(namespace: dict[str, Any]) -> None:
    """Check a notebook's parameters and convert them in place. `namespace` is its `globals()`."""
    declared: list[str] = []
    for source in namespace.get("In", []):  # IPython's history of the cells that have run
        names = _assigned_names(source)
        if source.startswith("# Parameters\n") and declared:  # the cell that papermill injects
            for name in names:
                checks.one_of("parameter", name, declared)
        else:
            declared += names
    for name in READERS.keys() & namespace.keys():
        namespace[name] = READERS[name](name, namespace[name])


def _assigned_names(source: str) -> list[str]:
    try:
        statements = ast.parse(source).body
    except SyntaxError:
        return []
    names = []
    for statement in statements:
        if isinstance(statement, ast.AnnAssign | ast.Assign):
            targets = statement.targets if isinstance(statement, ast.Assign) else [statement.target]
            names += [target.id for target in targets if isinstance(target, ast.Name)]
    return names
