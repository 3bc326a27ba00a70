"""Our optimizers, through the public interface. Each function takes a `Trial`."""

from .peers import drive_optuna


def swarm(trial, variant, options=None, state_budget=True):
    """Run a variant: a name (with `options`), a configuration, or a function that builds one."""
    import asktell_pso as pso

    if variant == "auto":
        variant = trial.auto
    elif isinstance(variant, str):
        variant = pso.variants.get(variant, **(options or {}))
    elif callable(variant):
        variant = variant()
    problem = trial.problem
    names = problem.names
    if problem.levels:
        space = {
            name: pso.Categorical(list(range(levels))) if unordered else pso.Int(0, levels - 1)
            for name, levels, unordered in zip(
                names, problem.levels, problem.unordered, strict=True
            )
        }
    else:
        space = list(zip(problem.low.tolist(), problem.high.tolist(), strict=True))
        for axis, (low, high) in enumerate(space[: problem.integers]):
            space[axis] = pso.Int(int(low), int(high))
    budget = trial.budget if state_budget else None
    terms = {"budget": budget, "workers": trial.workers, "seed": trial.seed}
    optimizer = pso.Optimizer(space, variant, direction=problem.direction, **terms)

    def ask():
        batch = optimizer.ask(None if trial.batched else 1)
        if problem.levels:
            return batch, [[params[name] for name in names] for params in batch.params]
        return batch, batch.x

    trial.drive(ask, lambda batch, losses: optimizer.tell(batch, **problem.as_told(losses)))


def optuna_sampler(trial):
    from asktell_pso_optuna import PSOSampler

    drive_optuna(trial, PSOSampler(seed=trial.seed))
