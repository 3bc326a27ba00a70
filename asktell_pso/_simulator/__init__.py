"""An external program as an objective."""

from asktell_pso._simulator.output import Output
from asktell_pso._simulator.simulator import Simulator, SimulatorError

__all__ = ["Output", "Simulator", "SimulatorError"]
