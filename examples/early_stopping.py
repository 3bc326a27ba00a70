"""Tune a neural network epoch by epoch, and stop the trainings that are not worth finishing.

Needs the sklearn extra.
"""

from sklearn.datasets import load_digits
from sklearn.model_selection import train_test_split
from sklearn.neural_network import MLPClassifier

import asktell_pso as pso

EPOCHS = 27
SPACE = {
    "learning_rate_init": pso.Float(1e-4, 1, log=True),
    "alpha": pso.Float(1e-6, 10, log=True),
    "hidden_layer_sizes": pso.Int(8, 128, log=True),
    "batch_size": pso.Int(64, 512, log=True),
    "activation": pso.Categorical(["relu", "tanh", "logistic"]),
}


class Digits:
    """Handwritten digits in three parts: to train on, to validate on, and to hold out."""

    def __init__(self, seed):
        x, y = load_digits(return_X_y=True)
        self.x, x, self.y, y = train_test_split(x / 16, y, train_size=600, random_state=seed)
        parts = train_test_split(x, y, train_size=600, random_state=seed)
        self.validation, self.held_out = parts[::2], parts[1::2]

    def train(self, params):
        """Yield the validation error after each epoch."""
        model = MLPClassifier(**params, random_state=0)
        for epoch in range(1, EPOCHS + 1):
            model.partial_fit(self.x, self.y, classes=range(10))
            # A metric is kept with the result. The search never sees it.
            metrics = {"held_out": 1 - model.score(*self.held_out)} if epoch == EPOCHS else {}
            yield pso.Outcome(1 - model.score(*self.validation), metrics=metrics)


if __name__ == "__main__":
    result = pso.minimize(Digits(seed=0).train, SPACE, budget=20, max_step=EPOCHS, seed=0)
    best, epochs = result.best, [len(each.curve) for each in result.history]
    print(f"trained {sum(epochs)} of {len(epochs) * EPOCHS} epochs: {epochs}")
    print(best.params)
    print(f"error: {best.value:.3f} in validation, {best.metrics['held_out']:.3f} held out")
