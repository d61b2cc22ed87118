"""The three links of Fig. 1, for a batch of draws."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from irs_lib.model.checks import check_sizes
from irs_lib.model.rates import dbm_to_watts

MAX_SNR_DB = 150.0  # doubles carry 156 dB; beyond that, signal plus noise rounds to the signal
LINK_AXES = {"bs_irs": "tmn", "irs_ue": "tnk", "direct": "tmk"}


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Channels:
    """T draws of the channels in Eq. (1), held as read-only complex copies.

    Args:
        bs_irs: H, `[T, M, N]`. Without the T axis, T = 1; likewise below.
        irs_ue: G, `[T, N, K]`; column k is g_k.
        direct: D, `[T, M, K]`; column k is h_d,k. `None` means no direct path.
        trial_ids: the number of each draw, `[T]`, by default 0 … T − 1. A method's randomness follows
            these numbers, so a slice such as `channels[5:8]` is solved exactly as it is inside the whole.
    """

    bs_irs: np.ndarray
    irs_ue: np.ndarray
    direct: np.ndarray
    trial_ids: np.ndarray

    def __init__(
        self, bs_irs: ArrayLike, irs_ue: ArrayLike, direct: ArrayLike | None = None, trial_ids: ArrayLike | None = None
    ) -> None:
        links = {"bs_irs": _as_batch("bs_irs", bs_irs), "irs_ue": _as_batch("irs_ue", irs_ue)}
        trials, num_antennas, num_elements = links["bs_irs"].shape
        num_users = links["irs_ue"].shape[2]
        no_path = np.broadcast_to(0.0, (trials, num_antennas, num_users))
        links["direct"] = no_path if direct is None else _as_batch("direct", direct)
        _check_shapes_agree(links)
        check_sizes(trials, num_antennas, num_elements, num_users)

        ids = np.arange(trials) if trial_ids is None else np.array(trial_ids)
        if ids.shape != (trials,) or ids.dtype.kind not in "iu" or (ids < 0).any():
            raise ValueError(f"trial_ids must be {trials} whole numbers of at least 0, got {ids!r}")
        arrays = {name: _finite_copy(name, link) for name, link in links.items()} | {"trial_ids": ids}
        for name, array in arrays.items():
            array.flags.writeable = False
            object.__setattr__(self, name, array)

    @property
    def trials(self) -> int:
        """T."""
        return self.bs_irs.shape[0]

    @property
    def num_antennas(self) -> int:
        """M."""
        return self.bs_irs.shape[1]

    @property
    def num_elements(self) -> int:
        """N."""
        return self.bs_irs.shape[2]

    @property
    def num_users(self) -> int:
        """K."""
        return self.irs_ue.shape[2]

    def __len__(self) -> int:
        return self.trials

    def __iter__(self) -> Iterator["Channels"]:
        return (self[index] for index in range(self.trials))

    def __getitem__(self, draws: Any) -> "Channels":
        """The draws picked by an index, a slice or a list."""
        picked = np.atleast_1d(np.arange(self.trials)[draws])
        return Channels(self.bs_irs[picked], self.irs_ue[picked], self.direct[picked], self.trial_ids[picked])

    def __repr__(self) -> str:
        return f"Channels(T={self.trials}, M={self.num_antennas}, N={self.num_elements}, K={self.num_users})"

    def effective(self, reflection: np.ndarray) -> np.ndarray:
        """The bracket of Eq. (1), e_k = H Φ g_k + h_d,k, with Φ = diag(reflection) as in Eq. (2).

        `reflection` is `[..., T, N]`; the result is `[..., T, M, K]`.
        """
        return self.bs_irs @ (np.asarray(reflection)[..., None] * self.irs_ue) + self.direct

    def peak_gain(self) -> np.ndarray:
        """``(‖h_d,k‖ + Σ_n ‖h_n‖ |g_nk|)²``, which ‖e_k‖² cannot exceed for any phases. `[T, K]`."""
        cascade = np.linalg.norm(self.bs_irs, axis=1, keepdims=True) @ np.abs(self.irs_ue)
        return (np.linalg.norm(self.direct, axis=1) + cascade[:, 0]) ** 2

    def normalised(self, power_dbm: float, noise_dbm: float) -> "Channels":
        """The same system with power and noise both 1: H and D are multiplied by √(P / σ²B)."""
        snr = dbm_to_watts(power_dbm, "power_dbm") / dbm_to_watts(noise_dbm, "noise_dbm")
        with np.errstate(all="ignore"):
            peak_snr_db = 10 * np.log10(snr * self.peak_gain().max())
        if not peak_snr_db <= MAX_SNR_DB:
            raise ValueError(
                f"power_dbm={power_dbm:g} and noise_dbm={noise_dbm:g} give these channels an SNR of up to "
                f"{peak_snr_db:.0f} dB; double precision resolves {MAX_SNR_DB:.0f} dB. This is probably a units "
                "mistake: is the noise already folded into the channels (then noise_dbm=30), or squared twice?"
            )
        return Channels(np.sqrt(snr) * self.bs_irs, self.irs_ue, np.sqrt(snr) * self.direct, self.trial_ids)


def check_channels(channels: object) -> None:
    """Refuse an argument `channels` of any other type."""
    if not isinstance(channels, Channels):
        raise ValueError(f"channels must be a Channels, got {type(channels).__name__}")


def _axes(name: str) -> str:
    return f"[{', '.join(LINK_AXES[name].upper())}]"


def _as_batch(name: str, link: ArrayLike) -> np.ndarray:
    expected = f"{name} must be an array of numbers with shape {_axes(name)} (T may be left out)"
    try:
        array = np.asarray(link)
    except ValueError as error:
        raise ValueError(f"{expected}, got rows of unequal length") from error
    if array.dtype.kind not in "iufc" or array.ndim not in (2, 3) or array.size == 0:
        raise ValueError(f"{expected}, got shape {array.shape} of type {array.dtype}")
    return array if array.ndim == 3 else array[None]


def _check_shapes_agree(links: dict[str, np.ndarray]) -> None:
    first_seen: dict[str, tuple[str, int]] = {}
    for name, link in links.items():
        for axis, size in zip(LINK_AXES[name], link.shape, strict=True):
            other, other_size = first_seen.setdefault(axis, (name, size))
            if size != other_size:
                raise ValueError(
                    f"the shapes disagree on {axis.upper()}: {other} {_axes(other)} is {links[other].shape} "
                    f"but {name} {_axes(name)} is {link.shape}"
                )


def _finite_copy(name: str, link: np.ndarray) -> np.ndarray:
    copy = np.array(link, dtype=complex, order="C")
    finite = np.isfinite(copy)
    if not finite.all():
        where = [int(index) for index in np.unravel_index(finite.argmin(), finite.shape)]
        raise ValueError(f"{name} holds NaN or infinity at {_axes(name)} = {where}; every entry must be finite")
    return copy
