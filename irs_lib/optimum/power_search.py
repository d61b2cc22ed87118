"""The least power at which an SINR that grows with the power reaches a target. All powers are given as logarithms."""

from collections.abc import Callable

import numpy as np

__all__: list[str] = []

LEAST_SLOPE = 1e-12


def search_power(
    log_sinr_at: Callable[[np.ndarray, np.ndarray], np.ndarray],
    log_target: float,
    lowest: np.ndarray,
    highest: np.ndarray,
    tolerance: float,
    max_steps: int,
) -> tuple[np.ndarray, np.ndarray]:
    """For each draw, an ln P below which the target γ cannot be reached, and whether the search ran out of steps.

    Raising the power by a factor a > 1 raises an SINR by at most a. So an SINR u ≤ γ at the power P proves that no
    power below Pγ/u reaches γ. The answer is the highest such proof, and secant steps choose the powers to try.

    Args:
        log_sinr_at: from the indices of some draws and their ln P to their ln SINR, or to an upper bound on it.
        log_target: ln γ.
        lowest: an ln P `[T]` that is known not to lie above the answer.
        highest: the greatest ln P `[T]` to try. An answer above it is given as infinity.
        tolerance: stop once the answer is within about this much of the ln P at which the target is reached.
        max_steps: the most calls of `log_sinr_at`.
    """
    low = lowest.copy()
    high = np.full(len(low), np.inf)  # the least ln P seen to exceed the target
    active = np.flatnonzero(low <= highest)
    tried = low[active]
    previous = None
    for _ in range(max_steps):
        if not active.size:
            break
        shortfall = log_target - log_sinr_at(active, tried)
        short = shortfall >= 0
        low[active[short]] = np.maximum(low[active], tried + shortfall)[short]
        high[active[~short]] = tried[~short]

        slope = 1.0 if previous is None else (previous[1] - shortfall) / (tried - previous[0])
        move = shortfall / np.clip(slope, LEAST_SLOPE, 1)
        aim = np.maximum(tried + move - tolerance / 2, low[active])  # a little short, since only that side proves
        outside = (aim >= high[active]) | (~short & (tried + move < low[active]))
        aim = np.where(outside, (low[active] + high[active]) / 2, aim)

        settled = (short & (move < tolerance)) | (high[active] - low[active] < tolerance)
        going_on = ~settled & (low[active] < highest[active])
        previous = tried[going_on], shortfall[going_on]
        active = active[going_on]
        tried = np.minimum(aim[going_on], highest[active])
    return np.where(low < highest, low, np.inf), np.isin(np.arange(len(low)), active)
