"""Where the notebooks, the set-ups and the stored results are."""

from pathlib import Path
from tempfile import TemporaryFile

__all__ = ["DATA", "FIGURES", "IS_CHECKOUT", "NOTEBOOKS", "ROOT", "SETUPS", "output_folder"]

_PACKAGE = Path(__file__).resolve().parents[1]
IS_CHECKOUT = not (_PACKAGE / "notebooks").is_dir()  # a wheel carries the folders inside the package
ROOT = _PACKAGE.parent if IS_CHECKOUT else _PACKAGE
NOTEBOOKS = ROOT / "notebooks"
DATA = ROOT / "data"
FIGURES = ROOT / "figures"
SETUPS = ROOT / "setups"
OUTPUT_FOLDERS = ("data", "figures", "tables", "solutions")  # what notebooks make under out_dir


def output_folder(out_dir: str | Path) -> Path:
    """`out_dir`, created, unless we cannot write there, or doing so would replace the project's own results."""
    folder = Path(out_dir).expanduser()
    if not str(out_dir).strip() or folder.resolve() == ROOT:
        raise ValueError(
            f"out_dir must be a folder other than the project's own, whose data/ and figures/ only `make paper` "
            f"rewrites, got {str(out_dir)!r}"
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for target in filter(Path.exists, [folder, *(folder / name for name in OUTPUT_FOLDERS)]):
            TemporaryFile(dir=target).close()
    except OSError as error:
        raise ValueError(f"out_dir must be a folder that can be written to, got {str(out_dir)!r}: {error}") from None
    return folder
