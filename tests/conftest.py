import os

import pytest
from hypothesis import HealthCheck, settings

from benchmarks import corpus

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile("thorough", settings.get_profile("quick"), max_examples=1000)
settings.load_profile(os.environ.get("CPEDO_EXAMPLES", "quick"))


@pytest.fixture(scope="session")
def data():
    """The folder that holds corpus/ and files/."""
    if not (corpus.DATA / "corpus").is_dir():
        pytest.skip(f"no recordings in {corpus.DATA}; set CPEDO_DATA to their folder")
    return corpus.DATA


@pytest.fixture(scope="session")
def whole_corpus(data):
    return corpus.load(data / "corpus")


@pytest.fixture(scope="session")
def recordings(whole_corpus):
    """The corpus's first part."""
    return [r for r in whole_corpus if r.part == "first"]
