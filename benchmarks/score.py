"""Score methods on a corpus: python -m benchmarks.score [--corpus FOLDER] [METHOD...]"""

import argparse
from pathlib import Path

import numpy as np
from scipy import ndimage

import cpedo
from benchmarks import corpus
from cpedo._counting.method_constants import DEFAULT_METHOD, METHODS
from cpedo._measures.odometer import Model

PEERS = ("pebble", "espruino", "oak", "scipy_peak")


def peers(recordings: list[corpus.Recording]) -> dict[str, dict[str, float]]:
    """The scores of the other counters whose counts the manifest holds."""
    return {
        name: corpus.score((r, float(r.row[name])) for r in recordings if r.row.get(name))
        for name in PEERS
    }


def without_gravity(r: corpus.Recording) -> int:
    """The count once a moving mean of about a second, standing in for gravity, is removed."""
    xyz = r.arrays["xyz"]
    linear = xyz - ndimage.gaussian_filter1d(xyz, 0.5 * float(r.row["rate_hz"]), axis=0)
    return cpedo.count_steps(linear, **r.timing, gravity=False).steps


def timing_error_s(recordings: list[corpus.Recording], name: str) -> float:
    """In one set, the median time from a labelled step to the nearest counted one."""
    errors = []
    for r in recordings:
        if r.row["set"] == name:
            counted = np.append(r.count().step_times, np.inf)
            errors += list(np.abs(r.arrays["step_times"][:, None] - counted).min(axis=1))
    return float(np.median(errors))


def has_distance(r: corpus.Recording) -> bool:
    return all(float(r.row.get(column) or 0) > 0 for column in ("distance_m", "height_m"))


def distance_error(recordings: list[corpus.Recording], model: Model, labelled: bool) -> float:
    """The mean error in per cent, from the labelled steps or from the default method's."""
    errors = []
    for r in recordings:
        if has_distance(r) and (not labelled or "step_times" in r.arrays):
            result = r.count()
            if labelled:
                times = np.sort(r.arrays["step_times"])
                result = type(result)(step_times=times, duration_s=result.duration_s, method="")
            metrics = result.metrics(height_m=float(r.row["height_m"]), weight_kg=70, model=model)
            errors.append(abs(metrics.distance_m / float(r.row["distance_m"]) - 1))
    return 100 * float(np.mean(errors))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=list(METHODS))
    parser.add_argument("--corpus", type=Path, default=corpus.DATA / "corpus")
    arguments = parser.parse_args()
    recordings = corpus.load(arguments.corpus)
    columns = {
        name: corpus.score((r, r.count(method=name).steps) for r in recordings)
        for name in arguments.methods
    }
    print(corpus.table(columns | peers(recordings)))
    for name in sorted({r.row["set"] for r in recordings if "step_times" in r.arrays}):
        print(f"Median step time error, {name}: {1000 * timing_error_s(recordings, name):.0f} ms")
    if any(map(has_distance, recordings)):
        print(f"\n| Distance error, % | Labelled steps | `{DEFAULT_METHOD}` |\n|---|--:|--:|")
        for model in ("continuous", "zhao"):
            errors = (distance_error(recordings, model, labelled) for labelled in (True, False))
            print(f"| `{model}` | {' | '.join(f'{error:.1f}' for error in errors)} |")


if __name__ == "__main__":
    main()
