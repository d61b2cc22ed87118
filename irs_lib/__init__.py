"""Max-min beamforming with a reflecting surface: Cho and Choi's element allocation, its benchmarks and a bound."""

from irs_lib.book.setups import load_setup
from irs_lib.files import load_channels, load_solution, save_channels, save_solution
from irs_lib.methods.allocation import align_phases, beam_gains, count_elements, select_elements, weakness
from irs_lib.methods.least_power import least_power
from irs_lib.methods.method import Method
from irs_lib.methods.problem import Design, Problem
from irs_lib.methods.solve import FailedSolveWarning, solve
from irs_lib.methods.table import METHODS, PAPER_METHODS
from irs_lib.model.cautions import AssumedNoiseWarning, EmptyDrawsWarning
from irs_lib.model.channels import Channels
from irs_lib.model.estimation import estimate
from irs_lib.model.max_min import max_min_precoder
from irs_lib.model.objectives import LeastPower, SumRate
from irs_lib.model.precoders import mrt, rzf, zf
from irs_lib.model.rates import dbm_to_watts, min_rate, rate, sinr
from irs_lib.model.scenario import Scenario
from irs_lib.model.solution import Solution
from irs_lib.optimum.bound import upper_bound
from irs_lib.released import moved_modules
from irs_lib.study.convergence import convergence
from irs_lib.study.curves import variant
from irs_lib.study.results import load_results, save_results
from irs_lib.study.statistics import interval_table, paired_gain, summarise
from irs_lib.study.sweep import Study, sweep

__all__ = [
    "METHODS",
    "PAPER_METHODS",
    "AssumedNoiseWarning",
    "Channels",
    "Design",
    "EmptyDrawsWarning",
    "FailedSolveWarning",
    "LeastPower",
    "Method",
    "Problem",
    "Scenario",
    "Solution",
    "Study",
    "SumRate",
    "align_phases",
    "beam_gains",
    "convergence",
    "count_elements",
    "dbm_to_watts",
    "estimate",
    "interval_table",
    "least_power",
    "load_channels",
    "load_results",
    "load_setup",
    "load_solution",
    "max_min_precoder",
    "min_rate",
    "mrt",
    "paired_gain",
    "rate",
    "rzf",
    "save_channels",
    "save_results",
    "save_solution",
    "select_elements",
    "sinr",
    "solve",
    "summarise",
    "sweep",
    "upper_bound",
    "variant",
    "weakness",
    "zf",
]  # fmt: skip

moved_modules.install()
