# The setting of Cho and Choi, Sec. IV, with every field of irs.Scenario at its default. Copy it to state your own.
num_antennas: 8
num_elements: 100
num_users: 4

# A link of d metres loses loss_db + 10 exponent log10(d) dB.
bs_irs_distance_m: 100
bs_irs_exponent: 3.6
bs_irs_loss_db: 0
irs_ue_distance_m: 10  # or one for each user, as in [5, 10, 20, 40]
irs_ue_exponent: 4
irs_ue_loss_db: 0
bs_ue_distance_m: 105  # or one for each user
bs_ue_exponent: 4
direct_loss_db: 0  # or one for each user; .inf blocks the link
user_spread_m: 0  # radius of the disc in which each draw places a user

# Positions, as [x, y] or [x, y, z], may replace the three distances. If you give them, delete those three lines.
bs_position_m: null
irs_position_m: null
user_positions_m: null  # one point for all users, or one for each, as in [[60, 0], [70, 5]]
user_box_m: null  # in place of the disc, the sides in x and y of a box about each user's point
irs_plane: yz  # with positions: the surface's rows lie along the first letter, and are stacked along the second
bs_axis: x  # with positions: the line on which the antennas lie

rician_factor: 0  # linear; .inf is pure line of sight
irs_ue_rician_factor: null  # the same as rician_factor
bs_ue_rician_factor: 0  # of the direct link
correlated: false
element_spacing_wavelengths: 0.25
elements_per_row: 10

noise_density_dbm_per_hz: -174  # or, in its place, the total: noise_dbm
bandwidth_hz: 10000000
