"""Local search over discrete phases, the last stage of `joint` when `phase_bits` is set."""

from collections.abc import Callable

import numpy as np

from irs_lib.methods.problem import Problem
from irs_lib.model.arrays import blocks, quantise
from irs_lib.optimum.balanced_sinr import LOG_SINR_ERROR, Balanced, Paths
from irs_lib.optimum.sum_rate import power_control

__all__: list[str] = []

SHORTLIST = 24
MAX_MOVES = 200
LEAST_GAIN = 1e-5  # in ln t, for a move to count
ROUGH_BALANCE = 0.03  # the imbalance of ln γ_k that is good enough to rank moves


def search_grid(problem: Problem, continuous: np.ndarray, to_beat: np.ndarray, restarts: int) -> np.ndarray:
    """The best local maximum on the grid from several roundings of `continuous`, or else `to_beat`. All `[T, N]`."""
    channels = problem.channels
    rngs = problem.generators()
    control = power_control(problem.objective, channels.num_users)
    size = channels.num_elements
    step_rad = 2 * np.pi / 2 ** (problem.phase_bits or 0)
    best = to_beat.copy()
    highest = control(channels.effective(best)).log_sinr
    entries = (size + SHORTLIST * channels.num_users) * (channels.num_antennas + channels.num_users)
    for searches in blocks(len(channels) * (restarts + 1), entries):
        draws, attempts = np.divmod(searches, restarts + 1)
        # A common turn changes which elements round well; growing noise on top reaches other basins.
        dither = np.zeros((len(searches), size))
        for row in np.flatnonzero(attempts):
            noise = rngs[draws[row]].uniform(-0.5, 0.5, size + 1)
            dither[row] = noise[0] + noise[1:] * (attempts[row] - 1) / max(restarts - 1, 1)
        starts = quantise(np.exp(1j * (np.angle(continuous[draws]) + step_rad * dither)), problem.phase_bits)
        peaks, log_sinrs = _climb(Paths.of(channels, draws), starts, step_rad, control)
        for draw, peak, log_sinr in zip(draws, peaks, log_sinrs, strict=True):
            if log_sinr > highest[draw] + LOG_SINR_ERROR:
                best[draw], highest[draw] = peak, log_sinr
    return best


def _climb(
    paths: Paths, reflection: np.ndarray, step_rad: float, control: Callable[..., Balanced]
) -> tuple[np.ndarray, np.ndarray]:
    """Turn elements by one grid step while that raises the objective. Returns φ `[T, N]` and ln t `[T]`.

    The gradient ranks the moves. The best 1, 2, 4, … of them are scored together; if no such group gains, the best
    few are scored alone. So a move costs O(N), not O(N²).
    """
    trials, size = reflection.shape
    effective = paths.effective(np.append(reflection, np.ones((trials, 1)), axis=1)[:, None])
    here = control(effective)
    active = np.arange(trials)
    log_sinr = here.log_sinr.copy()
    ends = 2 ** np.arange(size.bit_length())
    for _ in range(MAX_MOVES):
        current = reflection[active]
        rows = np.arange(len(active))[:, None]
        pull = current.conj() * paths.gradient(here)[:, 0, :-1]
        change = np.cos(step_rad) - 1 + 1j * np.copysign(np.sin(step_rad), pull.imag)
        order = np.argsort(-(pull.conj() * change).real, axis=1, kind="stable")[:, : max(ends[-1], SHORTLIST)]
        change = np.multiply(current, change)[rows, order]
        # Moving the element of rank i adds the outer product of these two rows to E.
        left, right = paths.bs_irs.mT[rows, order], change[:, :, None] * paths.irs_ue.mT[rows, order]
        parts = [left[:, end // 2 : end].mT @ right[:, end // 2 : end] for end in ends]
        choice, there, moved = _best(effective[:, None] + np.cumsum(np.stack(parts, 1), 1), here.powers, control)
        chosen = np.arange(order.shape[1]) < ends[choice, None]
        stuck = np.flatnonzero(~(there.log_sinr > here.log_sinr + LEAST_GAIN))
        if stuck.size:
            alone = left[stuck, :SHORTLIST, :, None] * right[stuck, :SHORTLIST, None]
            choice, single, moved[stuck] = _best(effective[stuck, None] + alone, here.powers[stuck], control)
            chosen[stuck] = np.arange(order.shape[1]) == choice[:, None]
            for field, update in zip(there, single, strict=True):
                field[stuck] = update
        gained = there.log_sinr > here.log_sinr + LEAST_GAIN
        if not gained.any():
            break
        reflection[active[:, None], order] += change * (chosen & gained[:, None])
        active, effective = active[gained], moved[gained]
        paths = Paths(*(link[gained] for link in paths))
        here = Balanced(*(field[gained] for field in there))
        log_sinr[active] = here.log_sinr
    return reflection, log_sinr


def _best(
    candidates: np.ndarray, powers: np.ndarray, control: Callable[..., Balanced]
) -> tuple[np.ndarray, Balanced, np.ndarray]:
    """Of the effective channels `[T, C, M, K]`, the best one's index `[T]`, its balance, and itself `[T, M, K]`."""
    trials, count = candidates.shape[:2]
    rough = control(candidates.reshape(-1, *candidates.shape[2:]), powers.repeat(count, 0), ROUGH_BALANCE)
    choice = rough.log_sinr.reshape(trials, count).argmax(1)
    best = candidates[np.arange(trials), choice]
    return choice, control(best, powers), best
