"""Channels and witnesses that several test files use."""

from pathlib import Path

import cvxpy as cp
import numpy as np

import irs_lib as irs

ROOT = Path(__file__).parents[1]
FIXTURES = ROOT / "tests" / "fixtures"
CELL = """# Parameters of notebook 99
setup: str = ""
num_elements: int = 32
powers_dbm: list = [0]
trials: int = 200
out_dir: str = "runs"
"""


def injected(**parameters):
    """The cell that papermill adds."""
    return "# Parameters\n" + "".join(f"{name} = {value!r}\n" for name, value in parameters.items())


def gaussian(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def random_case(seed, most_elements=24, trials=2):
    """Channels of random sizes (K > M included) and a random power."""
    rng = np.random.default_rng(seed)
    antennas, elements, users = rng.integers(1, [7, most_elements + 1, 6])
    scenario = irs.Scenario(antennas, elements, users, direct_loss_db=rng.uniform(0, 40))
    return scenario.draw(trials, seed), rng.uniform(-30, 40)


def literal_sinr(channels, reflection, precoder, noise_w):
    """Eq. (3), one number at a time."""
    result = np.empty((channels.trials, channels.num_users))
    for t, k in np.ndindex(result.shape):
        effective = channels.bs_irs[t] @ np.diag(reflection[t]) @ channels.irs_ue[t, :, k] + channels.direct[t, :, k]
        heard = [abs(np.vdot(effective, beam)) ** 2 for beam in precoder[t].T]
        result[t, k] = heard[k] / (sum(heard[:k] + heard[k + 1 :]) + noise_w)
    return result


def assert_feasible_and_honest(channels, solution, power_dbm, noise_dbm=-104):
    np.testing.assert_allclose(abs(solution.reflection), 0 if solution.method == "no-irs" else 1, atol=1e-12)
    np.testing.assert_allclose(np.sum(abs(solution.precoder) ** 2, axis=(1, 2)), 10 ** (power_dbm / 10 - 3), rtol=1e-9)
    achieved = literal_sinr(channels, solution.reflection, solution.precoder, 10 ** (noise_dbm / 10 - 3))
    assert np.isfinite(achieved).all()
    np.testing.assert_allclose(solution.sinr, achieved, rtol=1e-6)
    np.testing.assert_allclose(solution.min_rate, np.log2(1 + achieved.min(axis=1)), atol=1e-6)


def sinr_cones(gains, root_target):
    """Constraints saying that the K × K gains EᴴW give every user the SINR `root_target`² over unit noise."""
    cones = []
    for k in range(gains.shape[0]):
        disturbance = cp.hstack([cp.multiply(1 - np.eye(gains.shape[0])[k], gains[k]), np.ones(1)])
        cones += [root_target * cp.norm(disturbance) <= cp.real(gains[k, k]), cp.imag(gains[k, k]) == 0]
    return cones
