"""Running notebooks through papermill."""

import logging
import math
import os
import re
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import run_sync
from nbclient.exceptions import DeadKernelError

from irs_lib.book import cells, paths, setups
from irs_lib.book.inputs import accepted
from irs_lib.files.atomic import replacing
from irs_lib.model.checks import one_of
from irs_lib.study.checkpoint import claimed
from irs_lib.study.results import copy_results

FOLDS = {"source_hidden": {"hide-input", "hide-cell"}, "outputs_hidden": {"hide-output", "hide-cell"}}
FORGET = "import matplotlib.pyplot as plt; plt.close('all'); get_ipython().reset()"


def notebooks(numbers: Sequence[str] = ()) -> list[Path]:
    """The collection, or those with these `numbers`, in running order: 00 last, since it judges the others' results."""
    first, *rest = sorted(paths.NOTEBOOKS.glob("[0-9][0-9]_*.ipynb"))
    by_number = {path.name[:2]: path for path in [*rest, first]}
    chosen = {one_of("notebook", Path(each).name.split("_")[0].zfill(2), sorted(by_number)) for each in numbers}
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

    `numbers` chooses among them, and each gets those of the `parameters` that it takes. The checkpoint lets them share
    draws and lets an interrupted run resume. Unless kept, it goes once every run in that folder has finished.
    """
    chosen, parameters = notebooks(numbers), parameters or {}
    takes = dict.fromkeys(name for path in chosen for name in accepted(cells.declared(path)))
    for name in parameters:
        one_of("parameter of the chosen notebooks", name, takes)
    setup = setups.read_setup(parameters["setup"]) if parameters.get("setup") else {}
    setups.scenario_of(setups.overridden(setup, parameters))
    folder = paths.output_folder(out_dir).resolve()
    checkpoint = folder / "checkpoint.sqlite"
    typed = "".join(f", {name} = {setups.spelled(value)}" for name, value in sorted(parameters.items()))
    command = f"the run of {' '.join(path.name[:2] for path in chosen)} with {trials} draws{typed}"
    common = {
        "trials": trials,
        "jobs": jobs,
        "scheduler": scheduler,
        "use_stored": False,
        "checkpoint": str(checkpoint),
    }
    # One kernel for all, or each notebook would wait for the imports and the workers again.
    with claimed(checkpoint, command, keep_checkpoint), _kernel() as kernel:
        for place, notebook in enumerate(chosen, 1):
            print(f"Notebook {place} of {len(chosen)}:", end=" ")
            given = common | parameters | {"out_dir": str(folder)}
            execute(notebook, folder / "notebooks" / notebook.name, given, kernel)


def paper(trials: int, jobs: int, scheduler: str, reuse: bool = False) -> None:
    """Compute the full study in `runs/paper`, then replace the project's data, figures and notebook outputs.

    With `reuse`, every curve and point that `data/` already holds is taken from there.
    """
    if not paths.IS_CHECKOUT:
        raise ValueError("`irs paper` rewrites a clone of the project; from a wheel, use `irs reproduce --trials 200`")
    study_folder, collection = paths.ROOT / "runs" / "paper", notebooks()
    shutil.rmtree(study_folder / "data", ignore_errors=True)  # it may hold studies that no notebook makes any more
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
    _name_leftovers({figure.stem for figure in figures}, paths.FIGURES, (".pdf", ".png"))


def refresh(notebook: Path, trials: int | None = None) -> list[Path]:
    """Execute one of the project's notebooks on the stored data; replace its outputs and its figures, and list those.

    `trials` becomes its default, so that the defaults go on matching the stored data. The kernel is a fresh one,
    as nbval's will be.
    """
    with tempfile.TemporaryDirectory() as scratch:
        working, content = Path(scratch, notebook.name), nbformat.read(notebook, 4)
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
            nbformat.write(_as_committed(nbformat.read(working, 4)), target)
    return [paths.FIGURES / figure.name for figure in figures]


def execute(notebook: Path, output: Path, parameters: dict[str, Any], kernel: AsyncKernelManager | None = None) -> None:
    """Run one notebook in the folder of `output`, with those of the `parameters` that it takes.

    A `kernel` that is already running stays in its own folder, and first forgets the last notebook's variables.
    """
    print(notebook.stem, flush=True)
    started, declared = time.perf_counter(), cells.declared(notebook)
    output.parent.mkdir(parents=True, exist_ok=True)
    # Papermill reads braces in a path as placeholders, so it only ever sees names of our own choosing.
    with tempfile.TemporaryDirectory() as scratch, nullcontext(kernel) if kernel else _kernel() as running:
        executed = Path(scratch, "executed.ipynb")
        try:
            _forget(running)
            papermill.execute_notebook(
                nbformat.read(notebook, 4),
                executed,
                {name: _as_json(value) for name, value in parameters.items() if name in accepted(declared)},
                kernel_name="python3",
                km=running,
                cwd=output.parent,
                progress_bar=False,
                request_save_on_cell_execute=False,
                stderr_file=sys.stderr,
                extra_arguments=["--log-level=CRITICAL"],  # the kernel logs its own shutdown as an error
            )
        except papermill.PapermillExecutionError as error:
            kept = output.with_suffix(".failed.ipynb")
            kept.write_bytes(executed.read_bytes())
            raise RuntimeError(f"{notebook.name} stopped with {error.ename}: {error.evalue}\nSee {kept}") from error
        except DeadKernelError as error:
            raise RuntimeError(
                f"the kernel running {notebook.name} died, perhaps for lack of memory. Finished draws are saved, and "
                "the same command resumes."
            ) from error
        with replacing(output) as target:
            target.write_bytes(executed.read_bytes())
    output.with_suffix(".failed.ipynb").unlink(missing_ok=True)
    print(f"  done in {time.perf_counter() - started:.0f} s", flush=True)


def _as_json(value: Any) -> Any:
    """Papermill copies its parameters into the notebook's JSON, which has neither tuples nor infinity."""
    if isinstance(value, list | tuple):
        return list(map(_as_json, value))
    return "inf" if value == math.inf else value


@contextmanager
def _kernel() -> Iterator[AsyncKernelManager]:
    """A kernel that papermill starts when it first needs it."""
    os.environ["JUPYTER_PREFER_ENV_PATH"] = "1"  # this environment's kernel, not a user-wide one of the same name
    os.environ.setdefault("PYDEVD_DISABLE_FILE_VALIDATION", "1")  # an old ipykernel would warn of its debugger
    os.environ.pop("MPLBACKEND", None)  # it would keep the figures out of the notebook
    import matplotlib.font_manager  # noqa: F401  (it settles Matplotlib's cache, whose warnings would become outputs)

    logging.getLogger("papermill").addFilter(_not_about_undeclared)
    kernel = AsyncKernelManager(kernel_name="python3")
    try:
        yield kernel
    finally:
        if kernel.has_kernel:
            run_sync(kernel.shutdown_kernel)()


def _not_about_undeclared(record: logging.LogRecord) -> bool:
    return not record.getMessage().startswith("Passed unknown parameter")  # `Run` takes a scenario's undeclared fields


def _forget(kernel: AsyncKernelManager) -> None:
    if kernel.has_kernel:
        client = kernel.blocking_client()
        client.start_channels(iopub=False, stdin=False, hb=False, control=False)
        try:
            client.execute(FORGET, silent=True, reply=True, timeout=300)
        finally:
            client.stop_channels()


def _name_leftovers(stems: set[str], folder: Path, suffixes: tuple[str, ...]) -> None:
    for path in folder.iterdir():
        if path.suffix in suffixes and path.stem not in stems:
            print(f"No notebook makes {folder.name}/{path.name}; it was left as it is.")


def _as_committed(notebook: Any) -> Any:
    """Drop timestamps, paths and widget state, which differ on every run; fold in JupyterLab what the site folds."""
    notebook.metadata = {"kernelspec": notebook.metadata.kernelspec, "language_info": {"name": "python"}}
    for cell in notebook.cells:
        tags = cell.metadata.get("tags", [])
        folded = {key: True for key, asking in FOLDS.items() if asking.intersection(tags)}
        prompts = (
            {"code_prompt_show": "Parameters", "code_prompt_hide": "Hide parameters"} if "parameters" in tags else {}
        )
        kept = {"jupyter": folded, "mystnb": prompts, "tags": tags}
        cell.metadata = {key: value for key, value in kept.items() if value}
        if cell.cell_type == "code":
            cell.outputs = [] if "widget" in tags else _joined(cell.outputs)
    return notebook


def _joined(outputs: list[Any]) -> list[Any]:
    """Join neighbouring pieces of printed text, which the kernel cuts wherever its timer happens to fire."""
    joined: list[Any] = []
    for output in outputs:
        if joined and output.output_type == "stream" and joined[-1].get("name") == output.name:
            joined[-1].text += output.text
        else:
            joined.append(output)
    return joined


if __name__ == "__main__":
    for argument in sys.argv[1:]:
        refresh(Path(argument) if Path(argument).is_file() else notebooks([argument])[0])
