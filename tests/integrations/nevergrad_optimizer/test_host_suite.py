"""Nevergrad's own checks, called one by one: its test files skip names at random."""

import nevergrad as ng
import numpy as np
import pytest

import asktell_pso as pso
from asktell_pso_nevergrad import PSO, register

# Nevergrad's checks draw their seeds from NumPy's global generator.
# ruff: noqa: NPY002


@pytest.fixture
def host_tests():
    state = np.random.get_state()
    from nevergrad.optimization import test_optimizerlib  # reseeds NumPy

    np.random.seed(0)
    yield test_optimizerlib
    np.random.set_state(state)


@pytest.fixture
def registered():
    names = register()
    yield names
    for name in names:
        ng.optimizers.registry.unregister(name)


@pytest.mark.parametrize("variant", pso.variants.names())
def test_check_optimizer(variant, host_tests):
    host_tests.check_optimizer(PSO(variant))


def test_registration_is_explicit():
    assert not [name for name in ng.optimizers.registry if name.startswith("asktell")]


def test_registration_is_repeatable(registered):
    assert register() == registered == [f"asktell-{name}" for name in pso.variants.names()]
    assert ng.optimizers.registry["asktell-de"] == PSO("de")
    assert ng.optimizers.registry["asktell-de"](2).name == "asktell-de"


@pytest.mark.usefixtures("registered")
def test_checks_by_name(host_tests):
    from nevergrad.optimization import test_suggest

    name = "asktell-auto"
    host_tests.test_optimizers_minimal(name)
    host_tests.test_optim_pickle(name)
    host_tests.test_mo_with_nan(name)
    test_suggest.test_optimizers_suggest(name)
    bits = ng.p.Array(shape=(100,), lower=0, upper=1).set_integer_casting()
    target = np.arange(100) % 2
    test_suggest.suggestion_testing(name, bits, target, 7, lambda x: float(np.any(x != target)))
