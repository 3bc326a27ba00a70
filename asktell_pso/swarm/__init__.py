"""The parts that variants are made of. This interface is provisional.

Everything here works in the cube [-1, 1]^n, on one row for each particle.
"""

from asktell_pso._state import Stateful
from asktell_pso.swarm import moves, ranking, walls
from asktell_pso.swarm._state import Swarm

__all__ = ["Stateful", "Swarm", "moves", "ranking", "walls"]
