"""What figures and tables call the columns of a sweep, and their values."""

from typing import Any

import numpy as np

AXIS_LABELS = {
    "power_dbm": "Transmit power $P$ (dBm)",
    "num_elements": "Surface elements $N$",
    "iterations": "Iterations $V$",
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
    "x_m": "Position $x$ (m)",
    "eased_sinr": "SINR eased to (linear)",
    "min_rate": "Min-rate (bit/s/Hz)",
    "gain": "Paired gain (bit/s/Hz)",
    "seconds": "Time for one draw (s)",
}
HEADINGS = {
    "power_dbm": "{} dBm",
    "num_elements": "N = {}",
    "num_antennas": "M = {}",
    "num_users": "K = {}",
    "iterations": "V = {}",
    "rounds": "round {}",
    "estimation_nmse": "NMSE {}",
    "nmse_db": "NMSE {} dB",
    "rician_factor": "Rician factor {}",
    "element_spacing_wavelengths": "spacing {} λ",
    "direct_loss_db": "direct loss {} dB",
}


def axis_label(column: str) -> str:
    """A column's quantity and unit. One that is not listed, such as a method's option, is named after itself."""
    words = column if "$" in column else column.replace("_", " ")
    return AXIS_LABELS.get(column, words[:1].upper() + words[1:] if column.islower() else words)


def heading(column: str, value: Any) -> str:
    """A value of a sweep's axis with its quantity or unit, such as "−20 dBm"."""
    if isinstance(value, str):
        return value
    if column == "phase_bits":
        return "continuous" if value == np.inf else f"{value:g} bit{'s' * int(value != 1)}"
    pattern = HEADINGS.get(column, column.replace("_", " ") + " {}")
    return pattern.format(typeset(value))


def typeset(value: float | str) -> str:
    """A number with a proper minus sign or infinity, or text as it is."""
    return value if isinstance(value, str) else "∞" if value == np.inf else f"{value:g}".replace("-", "−")
