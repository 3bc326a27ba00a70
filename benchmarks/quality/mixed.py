"""Integers beside floats: COCO's bbob-mixint, in which four fifths of the parameters are whole."""

from dataclasses import dataclass, replace

from .suite import Suite
from .tasks import box_problem

# COCO multiplies each BBOB function by a power of ten here, and does not tell the minimum.
_EXPONENTS = (0, -3, -1, -1, 0, -2, 0, -2, -2, -3, -2, -4, -1, 0, -1, 0, 1, 0, 1, -1, 0, 0, 1, -1)


@dataclass(frozen=True)
class MixInt:
    """One instance of a bbob-mixint function in 10 dimensions."""

    function: int
    instance: int

    @property
    def group(self):
        return f"mixint-f{self.function:02}"

    def load(self):
        import cocoex

        function, instance = self.function, self.instance
        chosen = f"dimensions:10 function_indices:{function} instance_indices:{instance}"
        coco = cocoex.Suite("bbob-mixint", "", chosen).get_problem(0)
        unscaled = cocoex.BareProblem("bbob", function, 10, instance).best_value()
        problem = box_problem(
            lambda points: [coco(point) for point in points],
            unscaled * 10.0 ** _EXPONENTS[function - 1],
            coco.lower_bounds,
            coco.upper_bounds,
        )
        return replace(problem, integers=coco.number_of_integer_variables)


SUITES = {
    "mixed": Suite(
        tuple(MixInt(function, instance) for function in range(1, 25) for instance in (1, 2)),
        1_000,
        ("random", "ipop-cma-es"),
    )
}
