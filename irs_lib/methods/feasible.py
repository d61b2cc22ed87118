"""Checks on a method's answer, so that no method can score with an impossible surface or with too much power."""

from typing import Any

import numpy as np

from irs_lib.methods.baselines import NoSurface
from irs_lib.methods.problem import Design, Problem
from irs_lib.model.arrays import abs2, quantise

__all__: list[str] = []

ROUNDING = 1e-6  # by which a modulus may miss 1; single precision stays within it
POWER_ROUNDING = 1e-4  # the power sums M · K rounded terms; this much more of it is worth 0.0002 bit/s/Hz to a user


def feasible(name: str, design: Design, problem: Problem, trials: int) -> Design:
    """The answer of method `name` for that many draws, checked, on the grid, and with its failed solves counted."""
    failed_solves = np.zeros(trials, int) if design.failed_solves is None else np.asarray(design.failed_solves)
    if isinstance(design, NoSurface):
        reflection = design.reflection
    else:
        reflection = numbers_of_shape(name, "phases", design.reflection, T=trials, N=problem.channels.num_elements)
        _check_modulus(name, reflection)
        reflection = quantise(reflection, problem.phase_bits)
    if failed_solves.shape != (trials,):
        raise ValueError(f"method {name!r} must count failed solves for each draw, got shape {failed_solves.shape}")
    if design.precoder is None:
        return Design(reflection, failed_solves, design.history)

    channels = problem.channels
    sizes = {"T": trials, "M": channels.num_antennas, "K": channels.num_users}
    precoder = numbers_of_shape(name, "a precoder W", design.precoder, **sizes)
    if not np.isfinite(precoder).all():
        raise ValueError(f"method {name!r} returned a precoder W that holds NaN or infinity")
    if problem.sinr_db is None:  # a search for the least power sets the norm itself
        _check_power(name, precoder)
    if not np.allclose(reflection, design.reflection, rtol=0, atol=10 * ROUNDING):
        raise ValueError(
            f"method {name!r} returns its own precoder, so with phase_bits={problem.phase_bits} its phases must be "
            f"multiples of 2π/{2 ** (problem.phase_bits or 0)} already: rounding them would spoil that precoder. "
            "Round them before you compute W (an argument `phase_bits` receives the bits), or return the phases alone."
        )
    return Design(reflection, failed_solves, design.history, precoder)


def numbers_of_shape(name: str, what: str, value: Any, **sizes: int) -> np.ndarray:
    """A complex copy of `value`, which method `name` returned, if its axes have these sizes."""
    shape = tuple(sizes.values())
    expected = f"method {name!r} must return {what} as numbers of shape [{', '.join(sizes)}] = {shape}"
    if value is None:
        raise ValueError(f"{expected}, got None. Is a `return` missing?")
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(
            f"{expected}, got arrays of unequal shapes. To add a precoder, return irs.Design(phi, precoder=W)."
        ) from None
    if array.shape != shape or array.dtype.kind not in "iufc":
        raise ValueError(f"{expected}, got shape {array.shape} of type {array.dtype}")
    return array.astype(complex)


def _check_modulus(name: str, reflection: np.ndarray) -> None:
    expected = f"method {name!r} must return coefficients exp(jθ) of modulus 1"
    modulus = np.abs(reflection)
    if not np.isfinite(modulus).all():
        raise ValueError(f"{expected}, got NaN or infinity")
    if np.abs(modulus - 1).max() > ROUNDING:
        raise ValueError(f"{expected}, got moduli from {modulus.min():g} to {modulus.max():g}")


def _check_power(name: str, precoder: np.ndarray) -> None:
    power = abs2(precoder).sum((1, 2)).max()
    if power > 1 + POWER_ROUNDING:
        raise ValueError(
            f"method {name!r} returned a precoder W with too much power: ‖W‖² is {power:.7g}. The channels are "
            "normalised, so the limit is 1 for all beams together. Divide W by np.linalg.norm(W) on each draw."
        )
