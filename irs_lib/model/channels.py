"""The three links of Fig. 1, for a batch of draws."""

import warnings
from collections.abc import Iterator
from dataclasses import Field, dataclass
from typing import Any, SupportsFloat

import numpy as np
from numpy.typing import ArrayLike

from irs_lib.model.arrays import abs2, unit_phasor
from irs_lib.model.cautions import AssumedNoiseWarning, EmptyDrawsWarning, warn_caller
from irs_lib.model.checks import check_sizes, real_number
from irs_lib.model.rates import dbm_to_watts

__all__ = ["Channels"]

PAPER_NOISE_DBM = -104.0
MAX_SNR_DB = 150.0  # doubles carry 156 dB; beyond that, signal plus noise rounds to the signal
LINK_AXES = {"bs_irs": "tmn", "irs_ue": "tnk", "direct": "tmk"}
AXES = LINK_AXES | {"cascade": "tmnk"}
MAX_RADIO_SNR_DB = 100.0  # one path above this points to wrong units
ROUNDING_LOSS = 1e-10  # a share of power; rounding a cascade to single precision or to six digits loses less


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Channels:
    """T draws of the channels in Eq. (1), held as read-only complex copies.

    Args:
        bs_irs: H, `[T, M, N]`. A link with one draw, or without the T axis, is shared by all draws.
        irs_ue: G, `[T, N, K]`; column k is g_k.
        direct: D, `[T, M, K]`; column k is h_d,k. `None` means no direct path.
        trial_ids: the number of each draw, `[T]`, by default 0 … T − 1. A method's randomness follows
            these numbers, so a slice such as `channels[5:8]` is solved exactly as it is inside the whole.
        noise_dbm: the total noise power σ²B that goes with these channels, or `None` if it is unknown.
    """

    bs_irs: np.ndarray
    irs_ue: np.ndarray
    direct: np.ndarray
    trial_ids: np.ndarray
    noise_dbm: float | None = None

    def __init__(
        self,
        bs_irs: ArrayLike,
        irs_ue: ArrayLike,
        direct: ArrayLike | None = None,
        trial_ids: ArrayLike | None = None,
        noise_dbm: SupportsFloat | None = None,
    ) -> None:
        links = {"bs_irs": _as_batch("bs_irs", bs_irs), "irs_ue": _as_batch("irs_ue", irs_ue)}
        if direct is not None:
            links["direct"] = _as_batch("direct", direct)
        sizes = common_sizes({name: link.shape for name, link in links.items()})
        trials = sizes["t"]
        links = {
            name: np.broadcast_to(links.get(name, 0.0), [sizes[axis] for axis in axes])
            for name, axes in LINK_AXES.items()
        }

        ids = np.arange(trials) if trial_ids is None else np.array(trial_ids)
        if ids.shape != (trials,) or ids.dtype.kind not in "iu" or (ids < 0).any():
            raise ValueError(f"trial_ids must be {trials} whole numbers of at least 0, got {ids!r}")
        arrays = {name: _finite_copy(name, link) for name, link in links.items()} | {"trial_ids": ids}
        for name, array in arrays.items():
            array.flags.writeable = False
            object.__setattr__(self, name, array)
        object.__setattr__(self, "noise_dbm", None if noise_dbm is None else real_number("noise_dbm", noise_dbm))

    @classmethod
    def from_cascade(
        cls, cascade: ArrayLike, direct: ArrayLike | None = None, trial_ids: ArrayLike | None = None
    ) -> "Channels":
        """Channels from the products that estimation gives, ``cascade[t,m,n,k] = H[t,m,n] * G[t,n,k]``.

        Each element's M × K matrix is factored as h_n g_nᵀ with ‖h_n‖ = ‖g_n‖. That is not the true H and G, but
        it gives the true effective channels. A matrix of higher rank, such as a noisy estimate, is replaced by the
        nearest of rank one, and a `RuntimeWarning` states the share of power lost. T may be left out.
        """
        links = {"cascade": _as_batch("cascade", cascade)}
        if direct is not None:
            links["direct"] = _as_batch("direct", direct)
        common_sizes({name: link.shape for name, link in links.items()})
        matrices = _finite_copy("cascade", links["cascade"]).swapaxes(1, 2)  # [T, N, M, K]
        columns = np.linalg.svd(matrices, full_matrices=False).U[..., 0]
        rows = np.vecdot(columns[:, :, None], matrices.mT)  # unlike the SVD's own, exact for a weak user too
        power, kept = abs2(matrices).sum((1, 2)), abs2(rows).sum(1)  # [T, K]
        worst = np.max((power - kept) / np.where(power > 0, power, 1))
        if worst > ROUNDING_LOSS:
            message = (
                "the cascade does not factor as H[m,n] * G[n,k]. The nearest one that does is used, which loses "
                f"{100 * (1 - kept.sum() / power.sum()):.3g}% of its power (up to {100 * worst:.3g}% for one user in "
                "one draw). That is expected of a noisy estimate; otherwise check the order of the axes."
            )
            warnings.warn(message, RuntimeWarning, stacklevel=2)
        return cls(columns.swapaxes(1, 2), rows, direct, trial_ids).evenly_split()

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
        links = self.bs_irs[picked], self.irs_ue[picked], self.direct[picked]
        return Channels(*links, self.trial_ids[picked], self.noise_dbm)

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

    def empty_draws(self) -> np.ndarray:
        """Whether each draw has no path at all, direct or reflected, to any user. `[T]`."""
        empty = np.count_nonzero(self.direct, axis=(1, 2)) == 0
        reflecting = np.logical_and(self.bs_irs[empty].any(1), self.irs_ue[empty].any(2))  # for each element
        empty[empty] = np.count_nonzero(reflecting, axis=1) == 0
        return empty

    def evenly_split(self) -> "Channels":
        """The same cascade, in a form that depends on it alone: ‖h_n‖ = ‖g_n‖, and Σ_k g_nk is real and positive."""
        column, row = np.linalg.norm(self.bs_irs, axis=1), np.linalg.norm(self.irs_ue, axis=2)  # [T, N]
        shift = np.sqrt(row / np.where(column > 0, column, np.inf)) * unit_phasor(self.irs_ue.sum(2))
        irs_ue = self.irs_ue / np.where(shift != 0, shift, np.inf)[..., None]
        return Channels(self.bs_irs * shift[:, None], irs_ue, self.direct, self.trial_ids, self.noise_dbm)

    def normalised(self, power_dbm: float, noise_dbm: float) -> "Channels":
        """The same system with power and noise both 1: H and D are multiplied by √(P / σ²B). It has no `noise_dbm`."""
        snr = dbm_to_watts(power_dbm, "power_dbm") / dbm_to_watts(noise_dbm, "noise_dbm")
        with np.errstate(all="ignore"):
            peak_snr_db = 10 * np.log10(snr * self.peak_gain().max())
            if not peak_snr_db <= MAX_SNR_DB:
                raise ValueError(
                    f"power_dbm={power_dbm:g} and noise_dbm={noise_dbm:g} give these channels an SNR of up to "
                    f"{peak_snr_db:.0f} dB; double precision resolves {MAX_SNR_DB:.0f} dB. "
                    + _cause_of_high_snr(self, snr, peak_snr_db)
                )
        return Channels(np.sqrt(snr) * self.bs_irs, self.irs_ue, np.sqrt(snr) * self.direct, self.trial_ids)


class _KnownFields:
    """The fields that `dataclasses.asdict` sees. An unknown noise is left out, since `savemat` cannot write None."""

    def __init__(self, fields: dict[str, Field]) -> None:
        self.fields = fields

    def __get__(self, channels: Channels | None, owner: type) -> dict[str, Field]:
        if channels is None or channels.noise_dbm is not None:
            return self.fields
        return {name: field for name, field in self.fields.items() if name != "noise_dbm"}


Channels.__dataclass_fields__ = _KnownFields(Channels.__dataclass_fields__)  # type: ignore[assignment]


def at_powers(channels: Channels, draws: np.ndarray, powers: np.ndarray) -> Channels:
    """Those draws, each normalised to its own entry of `powers`, which are in units of the noise."""
    amplitude = np.sqrt(powers)[:, None, None]
    bs_irs = amplitude * channels.bs_irs[draws]
    direct = amplitude * channels.direct[draws]
    return Channels(bs_irs, channels.irs_ue[draws], direct, channels.trial_ids[draws])


def check_channels(channels: object) -> None:
    """Refuse an argument `channels` of any other type."""
    if not isinstance(channels, Channels):
        raise ValueError(f"channels must be a Channels, got {type(channels).__name__}")


def noise_in_force(channels: Channels, noise_dbm: float | None) -> float:
    """The noise in dBm that was given, or else the channels' own, or else the paper's, with a warning."""
    if noise_dbm is not None:
        return noise_dbm
    if channels.noise_dbm is not None:
        return channels.noise_dbm
    warn_caller(
        f"these channels carry no noise power, so the paper's {PAPER_NOISE_DBM:g} dBm is assumed. Pass noise_dbm=... "
        "to this call or to Channels. To change a link of other channels and keep their noise, use "
        "dataclasses.replace(channels, direct=...).",
        AssumedNoiseWarning,
    )
    return PAPER_NOISE_DBM


def warn_of_empty_draws(channels: Channels) -> None:
    """Say how many draws are empty, if any are."""
    if count := np.count_nonzero(channels.empty_draws()):
        warn_caller(
            f"{count} of {channels.trials} draws are empty: every path is zero, as in a file that was padded with "
            "zeros. Each counts as a rate of 0 in a mean. To leave them out, use channels[~channels.empty_draws()].",
            EmptyDrawsWarning,
        )


def common_sizes(shapes: dict[str, tuple[int, ...]]) -> dict[str, int]:
    """T, M, N and K, by their letters, from the shapes of some of `AXES`. They must agree and be within the limits."""
    first_seen: dict[str, tuple[str, int]] = {}
    for name, shape in shapes.items():
        for axis, size in zip(AXES[name], shape, strict=True):
            if (axis, size) == ("t", 1):  # shared by all draws
                continue
            other, other_size = first_seen.setdefault(axis, (name, size))
            if size != other_size:
                raise ValueError(
                    f"the shapes disagree on {axis.upper()}: {other} {_axes(other)} is {shapes[other]} "
                    f"but {name} {_axes(name)} is {shape}"
                )
    sizes = {"t": 1} | {axis: size for axis, (_, size) in first_seen.items()}
    check_sizes(*(sizes[axis] for axis in "tmnk"))
    return sizes


def _cause_of_high_snr(channels: Channels, snr: float, peak_snr_db: float) -> str:
    element = abs2(channels.bs_irs).sum(1)[..., None] * abs2(channels.irs_ue)
    path_db = 10 * np.log10(snr * max(element.mean(1).max(), abs2(channels.direct).sum(1).max()))
    if path_db <= MAX_RADIO_SNR_DB:
        return (
            f"The cause is the size of the surface: N = {channels.num_elements:,} elements in phase add "
            f"{peak_snr_db - path_db:.0f} dB. Lower the power by at least {np.ceil(peak_snr_db - MAX_SNR_DB):.0f} dB."
        )
    return (
        "This is probably a units mistake. Only power_dbm − noise_dbm counts: make it 10 log10(power / noise) of "
        "the code that wrote the channels, with both in one unit. Is the noise squared twice?"
    )


def _axes(name: str) -> str:
    return f"[{', '.join(AXES[name].upper())}]"


def _as_batch(name: str, link: ArrayLike) -> np.ndarray:
    expected = f"{name} must be an array of numbers with shape {_axes(name)} (T may be left out)"
    try:
        array = np.asarray(link)
    except ValueError as error:
        raise ValueError(f"{expected}, got rows of unequal length") from error
    num_axes = len(AXES[name])
    if array.dtype.kind not in "iufc" or array.ndim not in (num_axes - 1, num_axes) or array.size == 0:
        raise ValueError(f"{expected}, got shape {array.shape} of type {array.dtype}")
    return array if array.ndim == num_axes else array[None]


def _finite_copy(name: str, link: np.ndarray) -> np.ndarray:
    copy = np.array(link, dtype=complex, order="C")
    finite = np.isfinite(copy)
    if not finite.all():
        where = [int(index) for index in np.unravel_index(finite.argmin(), finite.shape)]
        raise ValueError(f"{name} holds NaN or infinity at {_axes(name)} = {where}; every entry must be finite")
    return copy
