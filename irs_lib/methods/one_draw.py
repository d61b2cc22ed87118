"""Running a function that is written like those of paper.py: ``function(H, G, D, rng)``, on one draw at a time."""

from collections.abc import Callable, Generator
from typing import Any

import numpy as np

from irs_lib.methods.feasible import numbers_of_shape
from irs_lib.methods.problem import Design, Problem
from irs_lib.model.arrays import single_blas_thread
from irs_lib.model.channels import Channels
from irs_lib.model.randomness import Stream

__all__: list[str] = []


def run_each_draw(name: str, function: Callable[..., Any], problem: Problem) -> Design:
    """Call `function` on every draw, and gather its answers.

    It returns φ `[N]` or the pair (φ, W). A generator yields its start and then every iterate, and the last one counts.
    """
    channels = problem.channels
    answers = []
    # Algorithm 1 draws its first W from this stream, so that a variation of it starts from the same W.
    with single_blas_thread():
        for index, rng in enumerate(problem.generators(Stream.PRECODER)):
            links = [link[index].copy() for link in (channels.bs_irs, channels.irs_ue, channels.direct)]
            answer = function(*links, rng)
            if isinstance(answer, Generator):
                answer = _last_iterate(name, answer, problem, index)
            answers.append(_as_design(name, answer, channels))
    return _stacked(name, answers)


def _last_iterate(name: str, iterates: Generator, problem: Problem, index: int) -> Any:
    """What the generator returns, or else what it yielded last. The iterates are recorded for draw `index`."""
    last = None
    while True:
        try:
            last = _as_design(name, next(iterates), problem.channels)
        except StopIteration as end:
            return last if end.value is None else end.value
        if problem.recorder:
            point = _stacked(name, [last])
            problem.record(point.reflection, point.precoder, draws=np.array([index]))


def _as_design(name: str, answer: Any, channels: Channels) -> Design:
    """One draw's answer, in arrays of its own, since the function may write into its arrays again."""
    if isinstance(answer, Design):
        design = answer
    elif isinstance(answer, tuple):
        if len(answer) != 2:
            raise ValueError(f"method {name!r} must return phi or the pair (phi, W), got a tuple of {len(answer)}")
        design = Design(answer[0], precoder=answer[1])
    else:
        design = Design(answer)
    reflection = numbers_of_shape(name, "phi", design.reflection, N=channels.num_elements)
    precoder = design.precoder
    if precoder is not None:
        precoder = numbers_of_shape(name, "a precoder W", precoder, M=channels.num_antennas, K=channels.num_users)
    return Design(reflection, design.failed_solves, precoder=precoder)


def _stacked(name: str, designs: list[Design]) -> Design:
    reflection = np.stack([design.reflection for design in designs])
    failed_solves = np.array([0 if design.failed_solves is None else design.failed_solves for design in designs])
    precoders = [design.precoder for design in designs if design.precoder is not None]
    if 0 < len(precoders) < len(designs):
        raise ValueError(f"method {name!r} must return a precoder W on every draw or on none")
    return Design(reflection, failed_solves, precoder=np.stack(precoders) if precoders else None)
