"""Optuna's own tests for samplers."""

import pytest
from optuna.testing import pytest_samplers as cases

from asktell_pso_optuna import PSOSampler


class WithOurSampler:
    @pytest.fixture
    def sampler(self):
        return lambda: PSOSampler(seed=0)


class TestBasic(WithOurSampler, cases.BasicSamplerTestCase):
    pass


class TestRelative(WithOurSampler, cases.RelativeSamplerTestCase):
    pass


class TestMultiObjective(WithOurSampler, cases.MultiObjectiveSamplerTestCase):
    pass
