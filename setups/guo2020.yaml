# The link budget of Guo, Liang, Chen and Larsson (2020), as in fig4/ of their code,
# guohuayan/WSR-maximization-for-RIS-system. They fix one placement and one set of angles, on a line array.
# We draw both anew, on a planar surface, so this follows their link budget and not their draws.
num_antennas: 4
num_elements: 100
num_users: 4

# The base station is at (0, 0) m, the surface at (200, 0) m, and the users within 10 m of (200, 30) m.
bs_irs_distance_m: 200
irs_ue_distance_m: 30
bs_ue_distance_m: 202.2375
user_spread_m: 10

# Both links of the surface lose 35.6 + 22 log10(d) dB, and the direct link 32.6 + 36.7 log10(d) dB.
bs_irs_loss_db: 35.6
bs_irs_exponent: 2.2
irs_ue_loss_db: 35.6
irs_ue_exponent: 2.2
direct_loss_db: 32.6
bs_ue_exponent: 3.67

rician_factor: 10
element_spacing_wavelengths: 0.5

noise_density_dbm_per_hz: -170
bandwidth_hz: 180000
power_dbm: 5
powers_dbm: [-5, 0, 5, 10, 15]
