"""The form in which an executed notebook is committed: the same on every run and every machine."""

from typing import Any

__all__: list[str] = []

# JupyterLab's key for each fold, and the tags by which the site folds the same part.
FOLDS = {"source_hidden": {"hide-input", "hide-cell"}, "outputs_hidden": {"hide-output", "hide-cell"}}
PARAMETERS_PROMPTS = {"code_prompt_show": "Parameters", "code_prompt_hide": "Hide parameters"}
# nbconvert takes the suffix of an exported script from here.
LANGUAGE = {"name": "python", "file_extension": ".py", "nbconvert_exporter": "python", "pygments_lexer": "ipython3"}


def as_committed(notebook: Any) -> Any:
    """Drop timestamps, paths and widget state from an executed notebook, in place, and return it."""
    notebook.metadata = {"kernelspec": notebook.metadata.kernelspec, "language_info": LANGUAGE}
    for cell in notebook.cells:
        cell.metadata = _kept_metadata(cell.metadata)
        if "widget" in cell.metadata.get("tags", []):
            cell.outputs = []
        elif cell.cell_type == "code":
            cell.outputs = _joined(cell.outputs)
    return notebook


def _kept_metadata(metadata: dict[str, Any]) -> dict[str, Any]:
    """A cell's tags, the folds that they ask for, and the alt text of its figure."""
    tags = metadata.get("tags", [])
    folds = {key: True for key, asking_tags in FOLDS.items() if asking_tags.intersection(tags)}
    for_site = PARAMETERS_PROMPTS if "parameters" in tags else metadata.get("mystnb")
    kept = {"jupyter": folds, "mystnb": for_site, "tags": tags}
    return {key: value for key, value in kept.items() if value}


def _joined(outputs: list[Any]) -> list[Any]:
    """Join neighbouring pieces of printed text, which the kernel cuts wherever its timer happens to fire."""
    joined: list[Any] = []
    for output in outputs:
        if joined and output.output_type == "stream" and joined[-1].get("name") == output.name:
            joined[-1].text += output.text
        else:
            joined.append(output)
    return joined
