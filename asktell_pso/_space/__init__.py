"""Search spaces.

A point has three forms. *Params* are the user's values by name. *Codes* are one float for each
parameter: its value, a choice's position, or NaN while it is inactive. *Cube* points lie in
[-1, 1]^n, and are all that a variant sees.
"""

from asktell_pso._space.parameters import Categorical, Float, Int, Parameter
from asktell_pso._space.space import Space, SpaceLike

__all__ = ["Categorical", "Float", "Int", "Parameter", "Space", "SpaceLike"]
