"""What a storage changes in a trial must not change the search."""

import copy
import socket
from concurrent.futures import ThreadPoolExecutor

import optuna
import pytest

from tests.integrations.optuna_sampler.helpers import late_median, miss, new_study, watched_study

pytestmark = pytest.mark.filterwarnings(
    "ignore:Choices for a categorical", "ignore::optuna.exceptions.ExperimentalWarning"
)


@pytest.mark.parametrize("choices", [[(8,), (8, 8)], [{1: (2,)}, {1: (3,)}]])
@pytest.mark.parametrize("in_a_branch", [True, False])
def test_choices_that_json_changes_are_searched(storage, choices, in_a_branch):
    def objective(trial):
        if in_a_branch and trial.suggest_categorical("model", ["linear", "net"]) == "linear":
            return 1 + miss(trial, "x", 0)
        sizes = trial.suggest_categorical("sizes", choices)
        return choices.index(sizes) + miss(trial, "x", 0)

    study, runs = watched_study(storage=storage)
    study.optimize(objective, n_trials=20)
    assert len(runs[-1].told) == 19
    assert len({repr(t.params["sizes"]) for t in study.trials if "sizes" in t.params}) == 2


def nested(trial):
    width = trial.suggest_float("width", 0.5, 1)
    value = miss(trial, "depth", 0.2, 0, width) + (width - 0.8) ** 2
    if trial.suggest_categorical("model", ["svm", "tree"]) == "tree":
        return value + 0.5
    kernel = trial.suggest_categorical("kernel", ["rbf", "poly"])
    return value + (miss(trial, "degree", -0.6) if kernel == "poly" else miss(trial, "c", 0.6))


def trials_on(storage, count):
    study = new_study(storage=storage)
    study.optimize(nested, n_trials=count)
    return study, [trial.params for trial in study.trials]


def test_the_order_of_a_trials_parameters_does_not_matter():
    class Reversing(optuna.storages.InMemoryStorage):
        def get_all_trials(self, *args, **options):
            trials = list(map(copy.copy, super().get_all_trials(*args, **options)))
            for trial in trials[::2]:
                trial.params = dict(reversed(trial.params.items()))
                trial.distributions = dict(reversed(trial.distributions.items()))
            return trials

    study, reordered = trials_on(Reversing(), 150)
    assert reordered == trials_on(None, 150)[1]
    assert late_median(study) < 0.05


@pytest.fixture
def grpc_storage():
    pytest.importorskip("grpc")
    from optuna.storages._grpc.server import make_server  # the public call never returns

    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    with ThreadPoolExecutor(2) as threads:
        server = make_server(optuna.storages.InMemoryStorage(), "127.0.0.1", port, threads)
        server.start()
        client = optuna.storages.GrpcStorageProxy(host="127.0.0.1", port=port)
        yield client
        client.close()
        server.stop(None).wait()


def test_grpc_gives_the_same_trials_as_memory(grpc_storage):
    assert trials_on(grpc_storage, 30)[1] == trials_on(None, 30)[1]
