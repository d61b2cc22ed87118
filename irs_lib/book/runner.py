"""Running the whole collection through papermill."""

import os
import re
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import nbformat
import papermill

from irs_lib.book import paths
from irs_lib.files.atomic import replacing
from irs_lib.study.results import copy_results


def notebooks() -> list[Path]:
    """The collection in running order: notebook 00 last, since it judges the others' results."""
    first, *rest = sorted(paths.NOTEBOOKS.glob("[0-9][0-9]_*.ipynb"))
    return [*rest, first]


def reproduce(out_dir: str | Path, trials: int, jobs: int, scheduler: str, keep_checkpoint: bool = False) -> None:
    """Execute every notebook on freshly computed draws, writing notebooks, data and figures under `out_dir`.

    The checkpoint lets notebooks share draws and lets an interrupted run resume. Unless kept, it goes at the end,
    so that the next run computes afresh.
    """
    folder = paths.output_folder(out_dir).resolve()
    checkpoint = folder / "checkpoint.sqlite"
    if checkpoint.exists():
        print(f"Resuming from {checkpoint}; delete it to start again.")
    parameters = {"trials": trials, "jobs": jobs, "scheduler": scheduler, "use_stored": False}
    for notebook in notebooks():
        paths_used = {"out_dir": str(folder), "checkpoint": str(checkpoint)}
        execute(notebook, folder / "notebooks" / notebook.name, parameters | paths_used)
    if not keep_checkpoint:
        checkpoint.unlink(missing_ok=True)


def paper(trials: int, jobs: int, scheduler: str) -> None:
    """Compute the full study in `runs/paper`, then replace the project's data, figures and notebook outputs."""
    if not paths.IS_CHECKOUT:
        raise ValueError("`irs paper` rewrites a clone of the project; from a wheel, use `irs reproduce --trials 200`")
    study_folder = paths.ROOT / "runs" / "paper"
    reproduce(study_folder, trials, jobs, scheduler, keep_checkpoint=True)
    for table in sorted((study_folder / "data").glob("[!.]*.csv")):  # not the scratch file of a killed run
        copy_results(table, paths.DATA / table.name)
    for notebook in notebooks():
        refresh(notebook, trials)


def refresh(notebook: Path, trials: int | None = None) -> None:
    """Execute one of the project's notebooks on the stored data, and replace its outputs and its figures.

    `trials` becomes its default, so that the defaults go on matching the stored data.
    """
    with tempfile.TemporaryDirectory() as scratch:
        working, content = Path(scratch, notebook.name), nbformat.read(notebook, 4)
        for cell in content.cells:
            if trials and "parameters" in cell.metadata.get("tags", []):
                cell.source = re.sub(r"(?m)^trials: int = \d+", f"trials: int = {trials}", cell.source)
        nbformat.write(content, working)
        execute(working, working, {})
        for figure in Path(scratch, "runs", "figures").glob("*"):
            with replacing(paths.FIGURES / figure.name) as target:
                target.write_bytes(figure.read_bytes())
        with replacing(notebook) as target:
            nbformat.write(_without_run_details(nbformat.read(working, 4)), target)


def execute(notebook: Path, output: Path, parameters: dict[str, Any]) -> None:
    """Run one notebook in the folder of `output`, with those of the `parameters` that it takes."""
    os.environ["JUPYTER_PREFER_ENV_PATH"] = "1"  # this environment's kernel, not a user-wide one of the same name
    os.environ.pop("MPLBACKEND", None)  # it would keep the figures out of the notebook
    print(notebook.stem, flush=True)
    started, accepted = time.perf_counter(), papermill.inspect_notebook(str(notebook))
    output.parent.mkdir(parents=True, exist_ok=True)
    # Papermill reads braces in a path as placeholders, so it only ever sees names of our own choosing.
    with tempfile.TemporaryDirectory() as scratch:
        executed = Path(scratch, "executed.ipynb")
        try:
            papermill.execute_notebook(
                nbformat.read(notebook, 4),
                executed,
                {name: value for name, value in parameters.items() if name in accepted},
                kernel_name="python3",
                cwd=output.parent,
                progress_bar=False,
                stderr_file=sys.stderr,
                extra_arguments=["--log-level=CRITICAL"],  # the kernel logs its own shutdown as an error
            )
        except papermill.PapermillExecutionError as error:
            kept = output.with_suffix(".failed.ipynb")
            kept.write_bytes(executed.read_bytes())
            raise RuntimeError(f"{notebook.name} stopped with {error.ename}: {error.evalue}\nSee {kept}") from error
        with replacing(output) as target:
            target.write_bytes(executed.read_bytes())
    output.with_suffix(".failed.ipynb").unlink(missing_ok=True)
    print(f"  done in {time.perf_counter() - started:.0f} s", flush=True)


def _without_run_details(notebook: Any) -> Any:
    """Drop timestamps, paths and widget state, which GitHub will not render and which differ on every run."""
    notebook.metadata = {"kernelspec": notebook.metadata.kernelspec, "language_info": {"name": "python"}}
    for cell in notebook.cells:
        tags = cell.metadata.get("tags")
        cell.metadata = {"tags": tags} if tags else {}
        if "widget" in (tags or []):
            cell.outputs = []
    return notebook


if __name__ == "__main__":
    for argument in sys.argv[1:]:
        refresh(Path(argument))
