"""Max-min beamforming with a reflecting surface."""

from irs_lib.model.channels import Channels
from irs_lib.model.scenario import Scenario
from irs_lib.model.solution import Solution

__all__ = ["Channels", "Scenario", "Solution"]
