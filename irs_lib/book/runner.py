"""Running notebooks through papermill."""

import logging
import math
import re
import shutil
import sys
import tempfile
import textwrap
import time
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError

from irs_lib.book import cells, paths, setups
from irs_lib.book.committed import FOLDS, as_committed
from irs_lib.book.inputs import accepted
from irs_lib.book.kernels import FORGET, forget, new_kernel
from irs_lib.book.parameters import WHERE_LISTED
from irs_lib.files.atomic import replacing
from irs_lib.methods import user_errors
from irs_lib.model.checks import one_of
from irs_lib.study.checkpoint import claimed
from irs_lib.study.results import copy_results

__all__ = ["FOLDS", "FORGET", "execute", "notebooks", "paper", "refresh", "reproduce"]


def notebooks(numbers: Sequence[str] = ()) -> list[Path]:
    """The collection, or those with these `numbers`, in running order: 00 last, since it judges the others' results."""
    first, *rest = sorted(paths.NOTEBOOKS.glob("[0-9][0-9]_*.ipynb"))
    by_number = {path.name[:2]: path for path in [*rest, first]}
    chosen = [one_of("notebook", _number_of(each), sorted(by_number)) for each in numbers]
    return [path for number, path in by_number.items() if number in chosen or not chosen]


def reproduce(
    out_dir: str | Path,
    trials: int,
    jobs: int,
    scheduler: str,
    keep_checkpoint: bool = False,
    numbers: Sequence[str] = (),
    parameters: dict[str, Any] | None = None,
) -> None:
    """Execute notebooks on freshly computed draws, writing notebooks, data and figures under `out_dir`.

    `numbers` chooses among them, and each gets those of the `parameters` that it takes. They work in the current
    folder, as under papermill. The checkpoint lets them share draws and lets an interrupted run resume. Unless kept,
    it goes once every run in `out_dir` has finished.
    """
    chosen = notebooks(numbers)
    parameters = parameters or {}
    _check_before_work(chosen, parameters)
    folder = paths.output_folder(out_dir).resolve()
    checkpoint = folder / "checkpoint.sqlite"
    given = {"trials": trials, "jobs": jobs, "scheduler": scheduler, "use_stored": False, "checkpoint": str(checkpoint)}
    given |= parameters
    given["out_dir"] = str(folder)
    listed_numbers = " ".join(path.name[:2] for path in chosen)
    typed = "".join(f", {name} = {setups.spelled(value)}" for name, value in sorted(parameters.items()))
    command = f"the run of {listed_numbers} with {trials} draws{typed}"

    outputs_before = _outputs_in(folder)
    # One kernel for all, or each notebook would wait for the imports and the workers again.
    with claimed(checkpoint, command, keep_checkpoint), new_kernel() as kernel:
        for place, notebook in enumerate(chosen, 1):
            print(f"Notebook {place} of {len(chosen)}:", end=" ")
            execute(notebook, folder / "notebooks" / notebook.name, given, kernel)
    _name_older_outputs(folder, outputs_before & _outputs_in(folder))


def paper(trials: int, jobs: int, scheduler: str, reuse: bool = False) -> None:
    """Compute the full study in `runs/paper`, then replace the project's data, figures and notebook outputs.

    With `reuse`, every curve and point that `data/` already holds is taken from there.
    """
    if not paths.IS_CHECKOUT:
        raise ValueError("`irs paper` rewrites a clone of the project; from a wheel, use `irs reproduce --trials 200`")
    study_folder = paths.ROOT / "runs" / "paper"
    collection = notebooks()
    for name in paths.OUTPUT_FOLDERS:  # they may hold files that no notebook makes any more
        shutil.rmtree(study_folder / name, ignore_errors=True)
    cells.record(collection)
    reproduce(study_folder, trials, jobs, scheduler, keep_checkpoint=True, parameters={"use_stored": reuse})
    tables = sorted((study_folder / "data").glob("*.csv"))
    for table in tables:
        copy_results(table, paths.DATA / table.name)
    _name_leftovers({table.stem for table in tables}, paths.DATA, (".csv", ".json"))
    figures = []
    for place, notebook in enumerate(collection, 1):
        print(f"Outputs {place} of {len(collection)}:", end=" ")
        figures += refresh(notebook, trials)
    _name_leftovers({figure.stem for figure in figures}, paths.FIGURES, (".pdf", ".png", ".gif"))


def refresh(notebook: Path, trials: int | None = None) -> list[Path]:
    """Execute one of the project's notebooks on the stored data; replace its outputs and its figures, and list those.

    `trials` becomes its default, so that the defaults go on matching the stored data. The kernel is a fresh one,
    as nbval's will be.
    """
    with tempfile.TemporaryDirectory() as scratch:
        working = Path(scratch, notebook.name)
        content = nbformat.read(notebook, 4)
        for cell in content.cells:
            if trials and "parameters" in cell.metadata.get("tags", []):
                cell.source = re.sub(r"(?m)^trials: int = \d+", f"trials: int = {trials}", cell.source)
        nbformat.write(content, working)
        cells.record([working])
        execute(working, working, {})
        figures = sorted(Path(scratch, "runs", "figures").glob("*"))
        for figure in figures:
            with replacing(paths.FIGURES / figure.name) as target:
                target.write_bytes(figure.read_bytes())
        with replacing(notebook) as target:
            nbformat.write(as_committed(nbformat.read(working, 4)), target)
    return [paths.FIGURES / figure.name for figure in figures]


def execute(notebook: Path, output: Path, parameters: dict[str, Any], kernel: AsyncKernelManager | None = None) -> None:
    """Run one notebook with those of the `parameters` that it takes, and save it as `output`.

    A given `kernel` works in the caller's folder, and first forgets the last notebook's variables. With none, a new
    one works in the folder of `output`.
    """
    print(notebook.stem, flush=True)
    started = time.perf_counter()
    takes = accepted(cells.declared(notebook))
    logging.getLogger("papermill").addFilter(_not_about_undeclared)
    output.parent.mkdir(parents=True, exist_ok=True)
    # Papermill reads braces in a path as placeholders, so it only ever sees names of our own choosing.
    with tempfile.TemporaryDirectory() as scratch, nullcontext(kernel) if kernel else new_kernel() as running:
        executed = Path(scratch, "executed.ipynb")
        try:
            forget(running)
            papermill.execute_notebook(
                nbformat.read(notebook, 4),
                executed,
                {name: _as_json(value) for name, value in parameters.items() if name in takes},
                kernel_name="python3",
                km=running,
                cwd=None if kernel else output.parent,
                progress_bar=False,
                request_save_on_cell_execute=False,
                stderr_file=sys.stderr,
                extra_arguments=["--log-level=CRITICAL"],  # the kernel logs its own shutdown as an error
            )
        except papermill.PapermillExecutionError as error:
            kept = output.with_suffix(".failed.ipynb")
            kept.write_bytes(executed.read_bytes())
            raise RuntimeError(f"{notebook.name} stopped with {_report(error)}\nSee {kept}") from error
        except DeadKernelError as error:
            raise RuntimeError(
                f"the kernel running {notebook.name} died, perhaps for lack of memory. Finished draws are saved, and "
                "the same command resumes."
            ) from error
        with replacing(output) as target:
            target.write_bytes(executed.read_bytes())
    output.with_suffix(".failed.ipynb").unlink(missing_ok=True)
    print(f"  done in {time.perf_counter() - started:.0f} s", flush=True)


def _report(error: papermill.PapermillExecutionError) -> str:
    """The error in one line, or with its traceback if that is through the user's own code."""
    lines = re.sub(r"\x1b\[[\d;]*m", "", "\n".join(error.traceback))  # without the colours
    if user_errors.NOTE in lines:
        return f"this error:\n{lines}"
    return f"{error.ename}: {error.evalue}"


def _as_json(value: Any) -> Any:
    """Papermill copies its parameters into the notebook's JSON, which has neither tuples nor infinity."""
    if isinstance(value, list | tuple):
        return list(map(_as_json, value))
    return "inf" if value == math.inf else value


def _number_of(name: str) -> str:
    """The two digits of a notebook that is given as "6", "06" or its file's name."""
    return Path(name).name.split("_")[0].zfill(2)


def _check_before_work(chosen: list[Path], parameters: dict[str, Any]) -> None:
    takes: dict[str, Any] = {}
    for notebook in chosen:
        takes |= accepted(cells.declared(notebook))
    for name in parameters:
        one_of("parameter of the chosen notebooks", name, takes, WHERE_LISTED)
    setup = setups.read_setup(parameters["setup"]) if parameters.get("setup") else {}
    setups.scenario_of(setups.overridden(setup, parameters))


def _outputs_in(folder: Path) -> set[tuple[Path, int]]:
    """Each file in the subfolders that notebooks write to, with the time at which it was last written."""
    files = [path for name in ("figures", "data", "tables") for path in folder.glob(f"{name}/[!.]*")]
    return {(path, path.stat().st_mtime_ns) for path in files}


def _name_older_outputs(folder: Path, untouched: set[tuple[Path, int]]) -> None:
    names = sorted({f"{path.parent.name}/{path.stem}.*" for path, _ in untouched})
    if names:
        text = f"{folder} also holds files of earlier runs, which may have had other settings: {', '.join(names)}"
        print(textwrap.fill(text, 110, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False))


def _not_about_undeclared(record: logging.LogRecord) -> bool:
    return not record.getMessage().startswith("Passed unknown parameter")  # `Run` takes a scenario's undeclared fields


def _name_leftovers(stems: set[str], folder: Path, suffixes: tuple[str, ...]) -> None:
    for path in folder.iterdir():
        if path.suffix in suffixes and path.stem not in stems:
            print(f"No notebook makes {folder.name}/{path.name}; it was left as it is.")


if __name__ == "__main__":
    for argument in sys.argv[1:]:
        refresh(Path(argument) if Path(argument).is_file() else notebooks([argument])[0])
