"""YAHPO Gym's surrogates: networks that predict the results of real training runs.

They are published at github.com/slds-lmu/yahpo_data under Apache 2.0, by Pfisterer, Schneider,
Moosbauer, Binder and Bischl. docs/benchmarks.md says which files the folder has to hold.
"""

import json
import os
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

import asktell_pso as pso

FOLDER_VARIABLE = "ASKTELL_PSO_YAHPO"  # worker processes inherit it
EPOCHS = 52
LEARNERS = ("xgboost", "ranger", "rpart")
TARGETS = np.logspace(0, -3, 31)
# For each scenario and data set: the median error of 2,000 random configurations, and the least.
REFERENCES = Path(__file__).with_name("yahpo_references.json")

_IMPUTE = "num.impute.selected.cpo"
_FULL_FIDELITY = {"epoch": EPOCHS, "trainsize": 1, "repl": 10}
# Each network's categorical inputs, the first of which is the data set, and its numeric ones.
_INPUTS = {
    "lcbench": (
        "OpenML_task_id",
        "epoch batch_size learning_rate momentum weight_decay num_layers max_units max_dropout",
    ),
    "xgboost": (
        f"task_id booster {_IMPUTE}",
        "nrounds eta gamma lambda alpha subsample max_depth min_child_weight colsample_bytree "
        "colsample_bylevel rate_drop skip_drop trainsize repl",
    ),
    "ranger": (
        f"task_id respect.unordered.factors splitrule replace {_IMPUTE} repl",
        "num.trees sample.fraction mtry.power min.node.size num.random.splits trainsize",
    ),
    "rpart": (f"task_id {_IMPUTE}", "cp maxdepth minbucket minsplit trainsize repl"),
}


class Network:
    """One scenario's surrogate, and the space that it was fitted on."""

    def __init__(self, scenario):
        import onnxruntime

        if FOLDER_VARIABLE not in os.environ:
            raise SystemExit("This suite needs --yahpo FOLDER; see docs/benchmarks.md.")
        self._is_lcbench = scenario == "lcbench"
        folder = Path(os.environ[FOLDER_VARIABLE], ("" if self._is_lcbench else "rbv2_") + scenario)
        self._categorical, self._numeric = map(str.split, _INPUTS[scenario])
        self._codes = json.loads((folder / "encoding.json").read_text("utf-8"))
        described = json.loads((folder / "config_space.json").read_text("utf-8"))
        conditions = {
            each["child"]: {each["parent"]: each.get("values") or [each["value"]]}
            for each in described["conditions"]
        }
        self.space = {
            each["name"]: _parameter(each, conditions.get(each["name"]))
            for each in described["hyperparameters"]
            if each["name"] not in (self._categorical[0], *_FULL_FIDELITY)
        }
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1
        self._session = onnxruntime.InferenceSession(folder / "model.onnx", options)

    def errors(self, data_set, rows):
        """1 - accuracy for each dict of parameters, at full fidelity unless it says otherwise."""
        rows = [{self._categorical[0]: data_set, **_FULL_FIDELITY, **row} for row in rows]
        codes = [[self._codes[n][str(r.get(n, "#na#"))] for n in self._categorical] for r in rows]
        numbers = [[row.get(name, 0) for name in self._numeric] for row in rows]
        inputs = {"x_cat": np.array(codes, np.int32), "x_cont": np.array(numbers, np.float32)}
        outputs = self._session.run(None, inputs)[0].astype(float)
        return 1 - (outputs[:, 1] / 100 if self._is_lcbench else outputs[:, 0])


network = cache(Network)


def _parameter(described, when):
    if described["type"] == "categorical":
        return pso.Categorical(described["choices"], when=when)
    kind = pso.Int if described["type"] == "uniform_int" else pso.Float
    return kind(described["lower"], described["upper"], log=described["log"], when=when)


@dataclass(frozen=True)
class Training:
    """A scenario on one data set. The scenario "super" chooses among the three `LEARNERS`."""

    scenario: str
    data_set: str

    @property
    def space(self):
        if self.scenario != "super":
            return network(self.scenario).space
        space = {"learner": pso.Categorical(LEARNERS), _IMPUTE: network("rpart").space[_IMPUTE]}
        for learner in LEARNERS:
            for name, parameter in network(learner).space.items():
                when = parameter.when or {"learner": [learner]}
                space.setdefault(name, replace(parameter, when=when))
        return space

    def error(self, params):
        return network(params.get("learner", self.scenario)).errors(self.data_set, [params])[0]

    def curve(self, params):
        rows = [{**params, "epoch": epoch} for epoch in range(1, EPOCHS + 1)]
        return network(self.scenario).errors(self.data_set, rows)

    @property
    def references(self):
        """The median error, and the least that is known."""
        return json.loads(REFERENCES.read_text("utf-8"))[f"{self.scenario}-{self.data_set}"]

    def score(self, errors):
        median, least = self.references
        return (((errors - least) / (median - least))[..., None] <= TARGETS).mean(axis=-1)


class Mirrored:
    """A training whose numbers are floats in [0, 1], folded so that no bound stays a bound."""

    def __init__(self, training, seed):
        self._training, self.score = training, training.score
        space, rng = training.space, np.random.default_rng([seed, 2])
        self._numbers = {n: p for n, p in space.items() if not isinstance(p, pso.Categorical)}
        self._shifts = {name: rng.uniform(0.1, 0.4) for name in self._numbers}
        self.space = space | {n: pso.Float(0, 1, when=p.when) for n, p in self._numbers.items()}

    def error(self, params):
        read = {name: self._read(name, params[name]) for name in self._numbers if name in params}
        return self._training.error({**params, **read})

    def _read(self, name, unit):
        parameter, folded = self._numbers[name], abs(1.5 * unit - self._shifts[name])
        low, high, share = parameter.low, parameter.high, min(folded, 2 - folded)
        value = low * (high / low) ** share if parameter.log else low + (high - low) * share
        return round(value) if isinstance(parameter, pso.Int) else value
