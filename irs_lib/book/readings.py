"""The paper's methods by name: the variants of Algorithm 1, and each benchmark under each reading."""

MRT, ZF, RZF = VARIANTS = ["allocation-mrt", "allocation-zf", "allocation-rzf"]
BASELINES = ["no-irs", "random"]

# The paper does not say where its benchmarks start. A reading is one answer, given to both alike.
READINGS = ["plain", "warm", "eased"]
SDR = {"plain": "sdr", "warm": "sdr-warm", "eased": "sdr-eased"}
PATH_FOLLOWING = {"plain": "path-following", "warm": "path-following-warm", "eased": "path-following-eased"}

# What a sentence calls each.
NAMES = {MRT: "MRT", ZF: "ZF", RZF: "RZF", "no-irs": "No-IRS", "random": "Random"}
NAMES |= {SDR[reading]: f"{reading} [12]" for reading in READINGS}
NAMES |= {PATH_FOLLOWING[reading]: f"{reading} [17]" for reading in READINGS}
