"""What a suite is. Each family of suites is a module that fills a dict of them."""

from dataclasses import dataclass, field

from .trial import Trial


@dataclass(frozen=True)
class Suite:
    """Tasks and the terms on which they are run. `batched` means `ask()` in place of `ask(1)`.

    A family whose problems are more than one loss brings its own kind of `trial`, and the
    `entrants` that can run on it. They take the place of the optimizers of the same names.
    """

    tasks: tuple
    budget: int
    peers: tuple[str, ...]
    workers: int = 1
    batched: bool = False
    trial: type = Trial
    entrants: dict = field(default_factory=dict, hash=False)
