"""`record` saves inputs and this machine's results; `check` repeats the work on another CPU."""

import hashlib
import os
import pickle
import platform
import sys
import warnings
from pathlib import Path

import numpy as np

import cpedo
from cpedo._counting.method_constants import METHODS
from cpedo._kernels.streaming import vector_name
from cpedo._synthetic import walk

SETTINGS = [{"method": name} for name in METHODS] + [{"gravity": False}]


def inputs():
    """Arguments of count_steps, and files to read."""
    from benchmarks import corpus

    random = np.random.default_rng(0)
    cases = []
    for rate_hz in 10, 25, 50, 52.3, 100, 400, 3200:
        xyz = np.concatenate(
            [
                walk(15, rate_hz, cadence_spm=random.uniform(50, 220)),
                random.choice([-1e3, -16, 0, 1e-40, 16, np.nan], (200, 3)),
                random.normal((0, 0, 1), 0.5, (500, 3)),
                walk(15, rate_hz, swing_g=0.1),
            ]
        )
        counts = np.nan_to_num(xyz * 30).astype(np.int16)
        cases += [{"xyz": x, "rate_hz": rate_hz} for x in (xyz, xyz.astype(np.float32))]
        cases.append({"xyz": counts, "rate_hz": rate_hz, "units": 30})
    if not corpus.DATA.is_dir():
        return cases, []
    cases += [{"xyz": r.arrays["xyz"], **r.timing} for r in corpus.load()[::8]]
    return cases, sorted(str(path) for path in corpus.DATA.glob("files/walks/*.csv"))


def results(cases, files):
    found = [cpedo.count_steps(**case, **s).step_times for case in cases for s in SETTINGS]
    n_steps = sum(map(len, found))
    found += [cpedo.read(file).xyz for file in files]
    return n_steps, [hashlib.sha256(array.tobytes()).hexdigest() for array in found]


def plain(value):
    """Arrays as bytes, which any version of NumPy unpickles."""
    if isinstance(value, np.ndarray):
        return value.tobytes(), value.dtype.str, value.shape
    return value


def unplain(value):
    return np.frombuffer(*value[:2]).reshape(value[2]) if isinstance(value, tuple) else value


def main(action, path):
    warnings.simplefilter("ignore", cpedo.CpedoWarning)
    if action == "record":
        cases, files = inputs()
        saved = [{key: plain(value) for key, value in case.items()} for case in cases]
        Path(path).write_bytes(pickle.dumps((saved, files, results(cases, files))))
        return
    saved, files, (n_steps, expected) = pickle.loads(Path(path).read_bytes())
    cases = [{key: unplain(value) for key, value in case.items()} for case in saved]
    for name, portable in (vector_name(), "0"), ("portable", "1"):
        os.environ["CPEDO_PORTABLE"] = portable
        found = results(cases, files)[1]
        wrong = [
            divmod(i, len(SETTINGS)) for i, digest in enumerate(found) if digest != expected[i]
        ]
        if wrong:
            sys.exit(f"{platform.machine()}, {name}: these (case, setting) pairs differ: {wrong}")
        print(f"{platform.machine()}, {name}: the same {n_steps:,} steps in {len(cases)} signals")


if __name__ == "__main__":
    main(*sys.argv[1:])
