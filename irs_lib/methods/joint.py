"""Joint ascent (ours, not the paper's): climb the max-min SINR itself, with the precoder always optimal."""

import numpy as np
from scipy.optimize import minimize

from irs_lib.methods.grid_search import search_grid
from irs_lib.methods.iterative import improve_each_draw
from irs_lib.methods.problem import Design, Problem
from irs_lib.model.channels import Channels
from irs_lib.model.checks import real_number, whole_number
from irs_lib.optimum.balanced_sinr import log_sinr_and_pull


def joint(
    problem: Problem, *, start: str = "allocation", max_steps: int = 500, tolerance: float = 1e-5, restarts: int = 8
) -> Design:
    """L-BFGS on ln t(θ). It never ends below its start. With `phase_bits` it goes on to search the grid.

    Args:
        start: Algorithm 1's answer ("allocation"), or "random" phases.
        max_steps: the most L-BFGS steps. Running out of them counts as a failed solve.
        tolerance: stop once a step raises the SINR by less than this share.
        restarts: the number of randomly dithered roundings that the grid search also starts from.
    """
    max_steps, restarts = whole_number("max_steps", max_steps), whole_number("restarts", restarts, 0, 1000)
    tolerance = real_number("tolerance", tolerance, 0, 1)

    def climb(draw: Channels, first: np.ndarray, rng: np.random.Generator) -> tuple[list[np.ndarray], int]:
        reflection, failed = ascend(draw, first, max_steps, tolerance)
        if problem.phase_bits is not None:
            reflection = search_grid(draw, reflection, problem.phase_bits, restarts, rng)
        return [reflection], failed

    return improve_each_draw(problem, start, climb)


def ascend(draw: Channels, reflection: np.ndarray, max_steps: int, tolerance: float) -> tuple[np.ndarray, bool]:
    """The local maximum φ `[N]` above `reflection`, and whether the optimiser failed to reach it."""
    # The curvature along θ_n grows with the strength of element n; dividing it out saves steps.
    strength = np.linalg.norm(draw.bs_irs[0], axis=0) * np.linalg.norm(draw.irs_ue[0], axis=1)
    if not strength.any():
        return reflection, False
    scale = (strength / strength.mean() + 0.01) ** -0.5

    # Turning every element most of the way to where it is pulled saves a third of the steps on small surfaces.
    evaluate = log_sinr_and_pull(draw)
    first_value, pull = evaluate(reflection)
    turned = reflection * np.exp(0.7j * np.angle(pull))
    first = turned if evaluate(turned)[0] > first_value else reflection

    def loss(offset: np.ndarray) -> tuple[float, np.ndarray]:
        value, pull = evaluate(first * np.exp(1j * scale * offset))
        return first_value - value, -scale * pull.imag

    options = {"maxiter": max_steps, "ftol": tolerance, "gtol": 1e-9}
    result = minimize(loss, np.zeros(len(scale)), jac=True, method="L-BFGS-B", options=options)
    # A line search that finds no ascent has met rounding error if the slope is flat, and has failed otherwise.
    failed = not result.success and not np.abs(result.jac).sum() < 1e-3
    return first * np.exp(1j * scale * result.x), failed
