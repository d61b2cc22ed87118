"""Where the notebooks, the set-ups and the stored results are."""

from pathlib import Path

__all__ = ["DATA", "FIGURES", "IS_CHECKOUT", "NOTEBOOKS", "ROOT", "SETUPS", "output_folder"]

_PACKAGE = Path(__file__).resolve().parents[1]
IS_CHECKOUT = not (_PACKAGE / "notebooks").is_dir()  # a wheel carries the folders inside the package
ROOT = _PACKAGE.parent if IS_CHECKOUT else _PACKAGE
NOTEBOOKS = ROOT / "notebooks"
DATA = ROOT / "data"
FIGURES = ROOT / "figures"
SETUPS = ROOT / "setups"


def output_folder(out_dir: str | Path) -> Path:
    """`out_dir`, created, unless writing there would replace the project's own results."""
    folder = Path(out_dir).expanduser()
    if not str(out_dir).strip() or folder.resolve() == ROOT:
        raise ValueError(
            f"out_dir must be a folder other than the project's own, whose data/ and figures/ only `make paper` "
            f"rewrites, got {str(out_dir)!r}"
        )
    folder.mkdir(parents=True, exist_ok=True)
    return folder
