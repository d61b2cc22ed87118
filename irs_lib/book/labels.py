"""What figures and tables call the columns of a sweep, and their values."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from irs_lib.study.statistics import score_column

__all__: list[str] = []

AXIS_LABELS = {
    "power_dbm": "Transmit power $P$ (dBm)",
    "num_elements": "Surface elements $N$",
    "iterations": "Iterations $V$",
    "iteration": "Iteration",
    "sinr_db": "Target SINR (dB)",
    "phase_bits": "Phase resolution (bits)",
    "estimation_nmse": "Estimation error (NMSE, linear)",
    "rounds": "Rounds",
    "nmse_db": "Estimation error (NMSE, dB)",
    "rician_factor": "Rician factor (linear)",
    "element_spacing_wavelengths": "Element spacing (wavelengths)",
    "direct_loss_db": "Extra loss on the direct link (dB)",
    "num_antennas": "Antennas $M$",
    "num_users": "Users $K$",
    "noise_dbm": "Noise power (dBm)",
    "noise_density_dbm_per_hz": "Noise density (dBm/Hz)",
    "bandwidth_hz": "Bandwidth $B$ (Hz)",
    "bs_irs_distance_m": "Distance from the base station to the surface (m)",
    "bs_ue_distance_m": "Distance from the base station to the users (m)",
    "irs_ue_distance_m": "Distance from the surface to the users (m)",
    "bs_irs_exponent": "Path-loss exponent, base station to surface",
    "bs_ue_exponent": "Path-loss exponent of the direct link",
    "irs_ue_exponent": "Path-loss exponent, surface to users",
    "bs_irs_loss_db": "Loss at 1 m, base station to surface (dB)",
    "irs_ue_loss_db": "Loss at 1 m, surface to users (dB)",
    "irs_ue_rician_factor": "Rician factor, surface to users (linear)",
    "bs_ue_rician_factor": "Rician factor of the direct link (linear)",
    "correlated": "Correlated fading (0 is no, 1 is yes)",
    "elements_per_row": "Elements in a row of the surface",
    "user_spread_m": "Radius of the users' disc (m)",
    "user_box_m": "Sides of the users' box (m)",
    "bs_position_m": "Position of the base station (m)",
    "irs_position_m": "Position of the surface (m)",
    "user_positions_m": "Position of the users (m)",
    "irs_plane": "Plane of the surface",
    "bs_axis": "Axis of the antennas",
    "surface_x_m": "Position $x$ of the surface (m)",
    "x_m": "Position $x$ (m)",
    "eased_sinr": "SINR eased to (linear)",
    "min_rate": "Min-rate (bit/s/Hz)",
    "sum_rate": "Sum rate (bit/s/Hz)",
    "least_power_dbm": "Least power (dBm)",
    "gain": "Paired gain (bit/s/Hz)",
    "seconds": "Time for one draw (s)",
}
HEADINGS = {
    "power_dbm": "{} dBm",
    "num_elements": "N = {}",
    "num_antennas": "M = {}",
    "num_users": "K = {}",
    "iterations": "V = {}",
    "iteration": "iteration {}",
    "sinr_db": "SINR {} dB",
    "rounds": "round {}",
    "estimation_nmse": "NMSE {}",
    "nmse_db": "NMSE {} dB",
    "rician_factor": "Rician factor {}",
    "element_spacing_wavelengths": "spacing {} λ",
    "direct_loss_db": "direct loss {} dB",
}
# By whether the sum has weights. A table that pandas has joined from several sweeps no longer says.
SUM_RATE_WORDS = {True: "Weighted sum rate", False: "Sum rate", None: "(Weighted) sum rate"}


class Score(NamedTuple):
    """How to show a table's score: its column, its words and unit, and those of a difference between two methods."""

    column: str
    words: str
    unit: str
    gain_words: str
    gain_unit: str
    scale: float = 1.0  # the factor from the table's values to the unit

    @property
    def label(self) -> str:
        """The axis label of the score's mean."""
        return f"{self.words} ({self.unit})"


def rate_unit(bandwidth_hz: float | None) -> tuple[float, str]:
    """The factor on bit/s/Hz and the unit that a figure shows: Mbit/s given a bandwidth."""
    if bandwidth_hz:
        return bandwidth_hz / 1e6, "Mbit/s"
    return 1.0, "bit/s/Hz"


def score_of(table: pd.DataFrame, bandwidth_hz: float | None = None) -> Score:
    """The table's score. A rate is in Mbit/s given a bandwidth."""
    column = score_column(table)
    if column == "least_power_dbm":  # the mean of the watts would be another, higher curve
        return Score(column, "Least power, mean of dBm values", "dBm", "extra power", "dB")
    words = "Min-rate"
    if column == "sum_rate":
        words = SUM_RATE_WORDS[table.attrs.get("weighted")]
    scale, unit = rate_unit(bandwidth_hz)
    return Score(column, words, unit, "gain", unit, scale)


def value_column(table: pd.DataFrame, column: str) -> str:
    """The column to show. The default of every plot, "min_rate", stands for the score of a table that has another."""
    return score_column(table) if column == "min_rate" else column


def value_label(table: pd.DataFrame, column: str) -> str:
    """The quantity and unit of a column's mean. Those of "gain" depend on the table's score."""
    if column in ("min_rate", "sum_rate", "least_power_dbm") and column == score_column(table):
        return score_of(table).label
    if column == "gain" and "least_power_dbm" in table:
        return "Paired extra power (dB)"
    return axis_label(column)


def axis_label(column: str) -> str:
    """A column's quantity and unit. One that is not listed, such as a method's option, is named after itself."""
    if column in AXIS_LABELS:
        return AXIS_LABELS[column]
    words = column if "$" in column else column.replace("_", " ")
    if column.islower():
        return words[:1].upper() + words[1:]
    return words


def heading(column: str, value: Any) -> str:
    """A value of a sweep's axis with its quantity or unit, such as "−20 dBm"."""
    if isinstance(value, str):
        return value
    if column == "phase_bits":
        if value == np.inf:
            return "continuous"
        return "1 bit" if value == 1 else f"{value:g} bits"
    pattern = HEADINGS.get(column, column.replace("_", " ") + " {}")
    return pattern.format(typeset(value))


def typeset(value: float | str | tuple | None) -> str:
    """A number or a tuple with proper minus signs and infinity, or text as it is."""
    if isinstance(value, str | None):
        return str(value)
    if isinstance(value, tuple):
        return f"({', '.join(map(typeset, value))})"
    if value == np.inf:
        return "∞"
    return f"{value:g}".replace("-", "−")
