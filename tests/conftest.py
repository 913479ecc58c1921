import pytest
from hypothesis import HealthCheck, settings

import fwl
from support import LOWPASS

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def lowpass():
    return fwl.design(fwl.Spec(name="lowpass", **LOWPASS, design={"taps": 61}))


@pytest.fixture
def in_tmp(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path
