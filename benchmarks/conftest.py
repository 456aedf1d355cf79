"""Prints each benchmark as a ratio to the baselines of its group, timed in the same run."""

from collections import defaultdict

import pytest

from benchmarks import corpus

_fastest = defaultdict(dict)  # group -> name -> seconds
_baselines = defaultdict(list)


def pytest_runtest_setup(item):
    if not (corpus.DATA / "corpus").is_dir():
        pytest.skip(f"no recordings in {corpus.DATA}; set CPEDO_DATA to their folder")


@pytest.fixture
def measure(benchmark):
    """Time a call. Its best round counts: other work on the machine only ever adds time."""

    def run(group, name, call, *, baseline=False, rounds=9, share=1):
        benchmark.group = group
        benchmark.name = name
        result = benchmark.pedantic(call, rounds=rounds)
        _fastest[group][name] = benchmark.stats["min"] / share
        if baseline:
            _baselines[group].append(name)
        return result

    return run


@pytest.hookimpl(wrapper=True)
def pytest_terminal_summary(terminalreporter):
    yield  # after pytest-benchmark's own tables
    for group, times in _fastest.items():
        terminalreporter.section(group)
        for name, seconds in times.items():
            ratios = [
                (times[other] / seconds, other) for other in _baselines[group] if other != name
            ]
            words = [
                f"{r:.4g} x as fast as {other}" if r >= 1 else f"{1 / r:.3g} x the time of {other}"
                for r, other in ratios
            ]
            terminalreporter.line(f"{name:24}{'; '.join(words)}")
