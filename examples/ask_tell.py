"""Design a beam with a slow simulator whose results come back out of order, or fail.

Four simulations run at once. Each result is told as it arrives, and its worker gets a new point.
"""

import time
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait

import asktell_pso as pso

WORKERS = 4
LENGTH, LOAD, MAX_DEFLECTION = 1.0, 500.0, 0.005  # m, N, m
MATERIALS = {"steel": (7850, 200e9), "aluminium": (2700, 69e9), "oak": (700, 11e9)}  # kg/m³, Pa

space = {
    "material": list(MATERIALS),
    "width": pso.Float(0.01, 0.1, log=True),
    "height": pso.Float(0.01, 0.15, log=True),
}


def simulate(params):
    """The mass of a cantilever, which must not bend too far under its load."""
    width, height = params["width"], params["height"]
    time.sleep(height / 5)
    if height > 8 * width:
        raise ArithmeticError("the beam buckles")
    density, stiffness = MATERIALS[params["material"]]
    deflection = 4 * LOAD * LENGTH**3 / (stiffness * width * height**3)
    return pso.Outcome(
        density * width * height * LENGTH,
        constraints=deflection / MAX_DEFLECTION - 1,
        metrics={"deflection": deflection},
    )


opt = pso.Optimizer(space, budget=120, workers=WORKERS, seed=0)
opt.enqueue({"material": "steel", "width": 0.03, "height": 0.05})  # today's design

with ThreadPoolExecutor(WORKERS) as pool:
    running = {}
    while not opt.done:
        for candidate in opt.ask(min(WORKERS - len(running), opt.remaining)):
            running[pool.submit(simulate, candidate.params)] = candidate
        for future in wait(running, return_when=FIRST_COMPLETED).done:
            candidate = running.pop(future)
            if error := future.exception():
                opt.fail(candidate, error)
            else:
                opt.tell(candidate, future.result())

today = next(result for result in opt.history if result.phase == "enqueued")
failures = sum(result.status == "failed" for result in opt.history)
print(f"{len(opt.history)} simulations, of which {failures} failed")
print(f"Today: {today.value:.2f} kg")
print(f"Best:  {opt.best.value:.2f} kg with {opt.best.params}")
print(f"It bends by {opt.best.metrics['deflection'] * 1000:.2f} mm")
