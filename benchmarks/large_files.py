"""Load time and peak memory of `load_channels` over all formats, at the usual size and ten times the draws.

Run `python benchmarks/large_files.py` on Linux. Each load has a fresh process and a warm disk cache.
"""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import h5py
import numpy as np
from scipy.io import savemat

from irs_lib.files import load_channels
from irs_lib.model.scenario import Scenario

FORMATS = ("MAT -v6", "MAT -v7", "MAT -v7.3", ".npz", ".npy")
LAYOUTS = {"bs_irs": "conj(G[n,m,t])", "irs_ue": "Hr[n,k,t]", "direct": "Hd[m,k,t]"}
GROWTH = 10


def draw(trials: int) -> dict[str, np.ndarray]:
    """The variables of `LAYOUTS`, with M = 8, N = 100 and K = 4."""
    channels = Scenario(num_antennas=8, num_elements=100, num_users=4).draw(trials=trials, seed=0)
    links = {"G": channels.bs_irs.conj().mT, "Hr": channels.irs_ue, "Hd": channels.direct}
    return {name: np.moveaxis(link, 0, -1).copy() for name, link in links.items()}


def write(folder: Path, file_format: str, variables: dict[str, np.ndarray]) -> None:
    """Write the file or files of one format. As in MATLAB, -v7 and -v7.3 are compressed."""
    if file_format == ".npy":
        for name, array in variables.items():
            np.save(folder / name, array)
    elif file_format == ".npz":
        np.savez(folder / "data", **variables)
    elif file_format == "MAT -v7.3":
        with h5py.File(folder / "data.mat", "w", userblock_size=512) as file:
            for name, array in variables.items():
                pairs = array.T.copy().view([("real", float), ("imag", float)])
                file.create_dataset(name, data=pairs, compression=3).attrs["MATLAB_class"] = np.bytes_("double")
        with (folder / "data.mat").open("r+b") as stream:
            stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    else:
        savemat(folder / "data.mat", variables, do_compression=file_format == "MAT -v7")


def memory_mib(field: str) -> float:
    """A line of /proc/self/status. Unlike getrusage, it does not inherit the parent's peak."""
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) / 1024


def load_once(folder: Path) -> list[float]:
    """Seconds, the peak MiB above that after the imports, and the MiB of the arrays."""
    before_mib, start = memory_mib("VmRSS"), time.perf_counter()
    channels = load_channels(sorted(folder.iterdir()), **LAYOUTS)
    seconds = time.perf_counter() - start
    array_bytes = channels.bs_irs.nbytes + channels.irs_ue.nbytes + channels.direct.nbytes
    return [seconds, memory_mib("VmHWM") - before_mib, array_bytes / 2**20]


def measure(file_format: str, variables: dict[str, np.ndarray], repeats: int) -> list[float]:
    """The medians of `load_once` over fresh processes."""
    with tempfile.TemporaryDirectory() as folder:
        write(Path(folder), file_format, variables)
        command = [sys.executable, __file__, "--load", folder]
        runs = [json.loads(subprocess.check_output(command)) for _ in range(repeats)]
    return [statistics.median(column) for column in zip(*runs, strict=True)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=200, help="draws at the usual size")
    parser.add_argument("--repeats", type=int, default=3, help="processes for each median")
    parser.add_argument("--load", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.load:
        print(json.dumps(load_once(arguments.load)))
        return

    usual, large = arguments.trials, GROWTH * arguments.trials
    sizes = [draw(usual), draw(large)]
    figures = np.array([[measure(each, variables, arguments.repeats) for variables in sizes] for each in FORMATS])
    seconds, peak_mib, array_mib = figures.T  # each [size, format]

    def span(values: np.ndarray, digits: int = 0) -> str:
        return f"{values.min():.{digits}f} to {values.max():.{digits}f}"

    print(
        f"Over the {len(FORMATS)} formats, loading {usual} draws takes {span(1e3 * seconds[0])} ms. {large} draws take "
        f"{span(1e3 * seconds[1])} ms, with a peak memory of {span(peak_mib[1] / array_mib[1], 1)} times the arrays."
    )


if __name__ == "__main__":
    main()
