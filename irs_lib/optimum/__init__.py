"""How high the SINR can go: its gradient, the ascent and the bounds. Imports `model`.

The objectives, as functions of the effective channel.
    `balanced_sinr`  the max-min SINR and its gradient; start here
    `sum_rate`       the same for the weighted sum rate, with its beamformer

Searches.
    `ascent`         L-BFGS on either objective, over the phases or over their relaxation
    `one_user`       the best phases for a user who is served alone
    `power_search`   the power at which an SINR reaches its target

Upper bounds. `bound` takes the least of them.
    `relaxation`     climbs the rank relaxation, and `certificates` turns any of its points into a bound
    `antennas`       the bound from the MMSE filters' errors, which also holds for K > M
    `weighted`       the bound that stays tight under a line of sight
    `reach`          how large any phases can make ‖E‖; the certificates rest on it
"""
