"""Local search over discrete phases, the last stage of `joint` when `phase_bits` is set."""

import numpy as np

from irs_lib.model.arrays import quantise
from irs_lib.model.channels import Channels
from irs_lib.model.max_min import NO_PATH_GAIN, max_min_sinr
from irs_lib.optimum.balanced_sinr import log_sinr_and_pull

SHORTLIST = 24
MAX_MOVES = 200


def search_grid(
    draw: Channels, continuous: np.ndarray, phase_bits: int, restarts: int, rng: np.random.Generator
) -> np.ndarray:
    """The best local maximum on the grid, φ `[N]`, from several roundings of the phases `continuous`, `[N]`."""
    step_rad = 2 * np.pi / 2**phase_bits
    # A common turn changes which elements round well; growing noise on top reaches other basins.
    spread = np.linspace(0, 1, restarts)[:, None]
    dither = rng.uniform(-0.5, 0.5, (restarts, 1)) + spread * rng.uniform(-0.5, 0.5, (restarts, len(continuous)))
    starts = quantise(np.vstack([continuous, continuous * np.exp(1j * step_rad * dither)]), phase_bits)
    peaks = [_climb(draw, start, step_rad) for start in starts]
    return max(peaks, key=lambda peak: peak[0])[1]


def _climb(draw: Channels, reflection: np.ndarray, step_rad: float) -> tuple[float, np.ndarray]:
    """Turn elements by one grid step while that raises the max-min SINR. Returns that SINR and φ.

    The gradient ranks the moves. The best few, alone and in growing groups, are then scored exactly,
    so a move costs O(N), not O(N²).
    """
    size = len(reflection)
    groups = [np.arange(2**power) for power in range(1, size.bit_length())]
    groups += [np.array([rank]) for rank in range(min(size, SHORTLIST))]
    chosen = np.array([np.isin(np.arange(size), group) for group in groups])
    value, evaluate = max_min_sinr(draw.effective(reflection))[0], log_sinr_and_pull(draw)
    for _ in range(MAX_MOVES):
        if value <= NO_PATH_GAIN:  # rounding has cancelled a user's channel, and there is no gradient to follow
            break
        pull = evaluate(reflection)[1]
        turn = np.exp(1j * np.copysign(step_rad, pull.imag))
        rank = np.argsort(np.argsort(-(pull.conj() * (turn - 1)).real))
        candidates = np.where(chosen[:, rank], reflection * turn, reflection)
        values = max_min_sinr(draw.effective(candidates))
        if values.max() <= value * (1 + 1e-9):
            break
        value, reflection = values.max(), candidates[values.argmax()]
    return value, reflection
