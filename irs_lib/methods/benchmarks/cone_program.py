"""The cone program inside path-following, handed straight to Clarabel: cvxpy would take longer than the solve."""

import clarabel
import numpy as np
from scipy import sparse

from irs_lib.methods.benchmarks.phase_sdp import SolveError

__all__: list[str] = []


def maximise_least_quadratic(
    constant: np.ndarray,
    linear: np.ndarray,
    slopes: np.ndarray,
    offsets: np.ndarray,
    current: np.ndarray,
    num_balls: int,
) -> np.ndarray:
    """The step d `[L]` that maximises min_k constant_k + Re(linear_k · d) − ‖slopes_k d + offsets_k‖².

    The arguments are `[K]`, `[K, L]`, `[K, K, L]`, `[K, K]` and `[L]`. With `num_balls` = L each entry of
    `current` + d stays in the unit disc; with 1, the whole vector stays in the unit ball.

    The optimum is often a whole set, and the form of the cones decides which point of it Clarabel returns.
    So another form, however equivalent, would change the method's results.
    """
    num_users, size = linear.shape
    users, cone_size = np.arange(num_users), 2 * num_users + 2

    # With x = [Re d, Im d, the K squared norms s, the least value], rows · x + shifts lies in the cones.
    bounds = np.hstack([linear.real, -linear.imag, -np.eye(num_users), -np.ones((num_users, 1))])
    squares = np.zeros((num_users, cone_size, bounds.shape[1]))  # ‖r‖² ≤ s as ‖[1 − s, 2r]‖ ≤ 1 + s
    squares[users, :2, 2 * size + users] = [1, -1]
    squares[:, 2:, : 2 * size] = 2 * np.block([[slopes.real, -slopes.imag], [slopes.imag, slopes.real]])
    square_shifts = np.hstack([np.ones((num_users, 2)), 2 * offsets.real, 2 * offsets.imag])

    members = np.arange(2 * size).reshape(-1, num_balls).T  # the variables in each ball
    ball_shifts = np.column_stack([np.ones(num_balls), np.append(current.real, current.imag)[members]])
    ball_rows = np.arange(ball_shifts.size).reshape(num_balls, -1)[:, 1:]

    dense = np.vstack([bounds, *squares])
    row, column = dense.nonzero()
    entries = np.append(dense[row, column], np.ones(2 * size))
    places = (np.append(row, len(dense) + ball_rows), np.append(column, members))
    shifts = np.concatenate([constant, square_shifts.ravel(), ball_shifts.ravel()])
    if not (np.isfinite(entries).all() and np.isfinite(shifts).all()):
        raise SolveError("the cone program holds NaN or infinity")

    cones = [clarabel.NonnegativeConeT(num_users)]
    cones += [clarabel.SecondOrderConeT(cone_size)] * num_users
    cones += [clarabel.SecondOrderConeT(ball_shifts.shape[1])] * num_balls
    solved = _maximise_last_variable(sparse.csc_array((-entries, places), (len(shifts), dense.shape[1])), shifts, cones)
    return solved[:size] + 1j * solved[size : 2 * size]


def _maximise_last_variable(minus_rows: sparse.csc_array, shifts: np.ndarray, cones: list) -> np.ndarray:
    count = minus_rows.shape[1]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    cost = np.append(np.zeros(count - 1), -1)
    answer = clarabel.DefaultSolver(sparse.csc_array((count, count)), cost, minus_rows, shifts, cones, settings).solve()
    if str(answer.status) not in ("Solved", "AlmostSolved"):  # the caller judges the point itself
        raise SolveError(f"Clarabel stopped with status {answer.status}")
    return np.array(answer.x)
