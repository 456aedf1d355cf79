"""`make bench`: python -m benchmarks.speed [--rounds N] [WORDS...]

The cases of a group take turns with its baseline, so a busy spell slows both. A figure is the
median of the rounds' ratios. With words, only the cases whose names hold one of them are run.
"""

import argparse
import compileall
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from importlib.util import find_spec
from pathlib import Path
from statistics import median
from typing import NamedTuple
from unittest import mock

import numpy as np
import pandas as pd

import cpedo
from benchmarks import baselines, days, device_days
from cpedo._counting.method_constants import METHODS

Call = Callable[[], object]
count = cpedo.count_steps
moving = cache(days.moving)


class Group(NamedTuple):
    name: str
    baseline: Call
    cases: dict[str, Call]
    faster: bool = True  # show how many times as fast a case is; else its share of the time
    repeats: int = 1  # of the rounds, for quick calls


def _portable(call: Call) -> None:
    with mock.patch.dict(os.environ, CPEDO_PORTABLE="1"):
        call()


def _moving_day() -> Iterator[Group]:
    xyz = moving()
    cases = {method: partial(count, xyz, 100, method=method) for method in METHODS}
    for rate_hz in 30, 80, 98.7, 104:
        cases[f"auto, {rate_hz} Hz"] = partial(count, moving(rate_hz), rate_hz)
    for method in "threshold", "peak-valley":
        cases[f"{method}, 104 Hz"] = partial(count, moving(104), 104, method=method)
    times = (np.arange(len(xyz)) + np.random.default_rng(0).uniform(0, 0.5, len(xyz))) / 100
    cases["auto, uneven times"] = partial(count, xyz, times=times)
    cases["auto, portable path"] = partial(_portable, cases["auto"])
    cases["auto, int16"] = partial(count, np.round(xyz * 256).astype(np.int16), 100, units=256)
    cases["a plain read"] = partial(baselines.plain_read, xyz)
    with tempfile.TemporaryDirectory() as folder:
        for kind, path in device_days.write(Path(folder), moving).items():
            cases[f"count_file, .{kind}"] = partial(cpedo.count_file, path)
        recipe = partial(baselines.scipy_peaks, xyz, 100)
        yield Group("a moving day, against the SciPy recipe", recipe, cases)


def _ordinary_day() -> Iterator[Group]:
    xyz = days.ordinary()
    cases = {"auto, an ordinary day": partial(count, xyz, 100)}
    yield Group(
        "against the SciPy recipe on that day", partial(baselines.scipy_peaks, xyz, 100), cases
    )


def _against_itself() -> Iterator[Group]:
    xyz, wide = moving(), moving().astype(np.float64)
    one = partial(count, xyz, 100)
    frame = pd.DataFrame({axis: column.copy() for axis, column in zip("xyz", wide.T, strict=True)})
    step_times = one().step_times
    cases = {
        "float64 rows": partial(count, wide, 100),
        "a pandas frame of float64": partial(count, frame, 100),
        "Result.bouts": lambda: cpedo.Result(step_times=step_times, duration_s=0, method="").bouts,
        "ten days": partial(count, np.tile(xyz, (10, 1)), 100),
    }
    yield Group("against auto on a moving day of float32", one, cases, faster=False, repeats=2)

    def halves() -> None:
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(partial(count, rate_hz=100), np.split(xyz, 2)))

    cases = {"threads=2": partial(one, threads=2), "two independent halves": halves}
    yield Group("threads, against one thread", one, cases, repeats=6)


def _other_ways() -> Iterator[Group]:
    xyz = moving()
    by_fft = partial(baselines.scipy_autocorrelation, xyz, 100)
    cases = {"autocorrelation, against FFT": partial(count, xyz, 100, method="autocorrelation")}
    yield Group("a day by SciPy's FFT", by_fft, cases)
    for method in METHODS:
        twin, own = (
            partial(m.count_steps, xyz[:30_000], 100, method=method)
            for m in (cpedo.reference, cpedo)
        )
        yield Group("five minutes by the twin", twin, {f"{method}, against its twin": own})
    if find_spec("forest"):  # pip install beiwe-forest
        from forest.oak import base as oak

        def by_oak() -> object:
            hour = xyz[:360_000]
            return oak.find_walking(oak.preprocess_bout(np.arange(len(hour)) / 100, *hour.T)[1])

        yield Group("an hour by Oak", by_oak, {"against Oak": partial(count, xyz[:360_000], 100)})


def _small_calls() -> Iterator[Group]:
    rows, blocks = moving()[:100_000].tolist(), list(moving()[:100_000].reshape(-1, 10, 3))

    def each_row(call: Callable[..., object]) -> None:
        for x, y, z in rows:
            call(x, y, z)

    def each_block(call: Callable[..., object]) -> None:
        for block in blocks:
            call(block)

    def start(module: str) -> None:
        subprocess.check_call([sys.executable, "-c", f"import {module}"])

    compileall.compile_dir(cpedo.__path__[0], quiet=1)  # as pip does, and did for NumPy
    for name, run, theirs, own_name, own in (
        ("an empty function", each_row, lambda x, y, z: None, "push", cpedo.StepCounter(100).push),
        ("numpy.sum of ten samples", each_block, np.sum, "update", cpedo.StepCounter(100).update),
        ("importing numpy", start, "numpy", "import", "cpedo"),
    ):
        yield Group(
            f"against {name}", partial(run, theirs), {own_name: partial(run, own)}, False, 3
        )


GROUPS = _moving_day, _ordinary_day, _against_itself, _other_ways, _small_calls


def _seconds(call: Call) -> float:
    began = time.perf_counter()
    call()
    return time.perf_counter() - began


def _show(group: Group, n_rounds: int) -> None:
    rounds = np.array(
        [
            [_seconds(call) for call in (group.baseline, *group.cases.values())]
            for _ in range(n_rounds * group.repeats)
        ]
    )
    print(f"\n{group.name[0].upper()}{group.name[1:]} ({1000 * median(rounds[:, 0]):.4g} ms)")
    for name, own in zip(group.cases, rounds.T[1:], strict=True):
        ratios = rounds[:, 0] / own if group.faster else own / rounds[:, 0]
        words = "as fast" if group.faster else "the time"
        print(
            f"  {name:36}{median(ratios):8.2f} x {words:9}"
            f"({ratios.min():.3g} to {ratios.max():.3g}){1000 * median(own):10.4g} ms",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", default=[""])
    parser.add_argument("--rounds", type=int, default=7)
    options = parser.parse_args()
    for make in GROUPS:
        for group in make():
            cases = {n: c for n, c in group.cases.items() if any(w in n for w in options.words)}
            if cases:
                _show(group._replace(cases=cases), options.rounds)


if __name__ == "__main__":
    main()
