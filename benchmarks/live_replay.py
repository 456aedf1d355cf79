"""How far counts through the simulated chip and the driver are from those of `count_steps`.

python -m benchmarks.live_replay [--mpu6050] [METHOD...]
"""

import sys
import warnings

import numpy as np

import cpedo
from benchmarks import corpus
from benchmarks.live_mpu6050 import SimulatedMPU6050
from cpedo import sensors
from cpedo._counting.method_constants import DEFAULT_METHOD

WALKS = ("walk-wrist", "walk-carried")


def replay(
    recording,
    clock_error,
    method=DEFAULT_METHOD,
    kind=sensors.SimulatedADXL345,
    spoil=None,
    **options,
):
    xyz = recording.arrays["xyz"]
    chip = kind(spoil(xyz) if spoil else xyz, **recording.timing, clock_error=clock_error)
    counter = cpedo.StepCounter(method=method)
    with sensors.open(chip, **options) as sensor:
        for block in sensor:
            counter.update(block.xyz, times=block.times)
    counter.flush()
    return counter.steps


def compare(recordings, method=DEFAULT_METHOD, kind=sensors.SimulatedADXL345):
    """For each recording, its count and its replay's, with a clock off by up to 4%."""
    errors = np.random.default_rng(0).permutation(np.linspace(-0.04, 0.04, len(recordings)))
    return np.array(
        [
            (r.count(method=method).steps, replay(r, error, method, kind))
            for r, error in zip(recordings, errors, strict=True)
        ]
    ).T


def started_later(recording, method):
    """A count with no chip in between, to show the method's own sensitivity."""
    n = max(round(0.1 * float(recording.row["rate_hz"])), 1)
    timing = {k: v[n:] if k == "times" else v for k, v in recording.timing.items()}
    return cpedo.count_steps(recording.arrays["xyz"][n:], **timing, method=method).steps


def main():
    warnings.simplefilter("ignore", cpedo.CpedoWarning)
    walks = [r for r in corpus.load(parts=["first"]) if r.row["group"] in WALKS]
    kind = SimulatedMPU6050 if "--mpu6050" in sys.argv else sensors.SimulatedADXL345
    for method in [name for name in sys.argv[1:] if name != "--mpu6050"] or [DEFAULT_METHOD]:
        direct, replayed = compare(walks, method, kind)
        off = 100 * np.abs(replayed - direct) / np.maximum(direct, 1)
        later = np.array([started_later(r, method) for r in walks])
        noise = 100 * np.abs(later - direct) / np.maximum(direct, 1)
        print(f"{method}: merely starting 0.1 s later changes counts by {noise.mean():.2f}%")
        print(
            f"{method}: {len(walks)} walks differ by {off.mean():.2f}% on average "
            f"(median {np.median(off):.2f}%, worst {off.max():.1f}%); "
            f"their total by {100 * (replayed.sum() / direct.sum() - 1):+.2f}%"
        )


if __name__ == "__main__":
    main()
