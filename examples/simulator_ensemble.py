"""Design a beam with libEnsemble, which runs the simulations on worker processes.

Needs the gest extra, and libensemble.
"""

from gest_api.vocs import VOCS
from libensemble import Ensemble
from libensemble.alloc_funcs.start_only_persistent import only_persistent_gens
from libensemble.specs import AllocSpecs, ExitCriteria, GenSpecs, LibeSpecs, SimSpecs

from asktell_pso_gest import PSOGenerator

BUDGET, WORKERS = 100, 2
DENSITY = {"steel": 7.8, "aluminium": 2.7}
STIFFNESS = {"steel": 200.0, "aluminium": 70.0}


def simulate(point):
    width, height, metal = point["width"], point["height"], point["metal"]
    return {
        "mass": DENSITY[metal] * width * height,
        "sag": 1000 / (STIFFNESS[metal] * width * height**3),
    }


if __name__ == "__main__":
    vocs = VOCS(
        variables={"width": [0.5, 4.0], "height": [0.5, 4.0], "metal": set(DENSITY)},
        objectives={"mass": "MINIMIZE"},
        constraints={"sag": ["LESS_THAN", 1.0]},
    )
    generator = PSOGenerator(vocs, budget=BUDGET, workers=WORKERS, seed=0)
    ensemble = Ensemble(
        libE_specs=LibeSpecs(
            comms="local",
            nworkers=WORKERS,
            gen_on_manager=True,
            disable_log_files=True,
            disable_resource_manager=True,
        ),
        sim_specs=SimSpecs(simulator=simulate, vocs=vocs),
        gen_specs=GenSpecs(generator=generator, vocs=vocs, initial_batch_size=WORKERS),
        alloc_specs=AllocSpecs(alloc_f=only_persistent_gens, user={"async_return": True}),
        exit_criteria=ExitCriteria(sim_max=BUDGET),
    )
    history, _, _ = ensemble.run()

    finished = history[history["sim_ended"]]
    feasible = finished[finished["sag"] < 1.0]
    best = feasible[feasible["mass"].argmin()]
    print(f"simulations: {len(finished)}")
    print(f"lightest: {best['mass']:.3f}")
    print(f"design: {best['metal']}, {best['width']:.2f} x {best['height']:.2f}")
