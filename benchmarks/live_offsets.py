"""Counts through modules with the offsets that makers report, before and after `cpedo calibrate`.

python -m benchmarks.live_offsets [EVERY]
"""

import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
from click.testing import CliRunner

import cpedo
from benchmarks import corpus
from benchmarks.live_replay import WALKS, replay
from cpedo.cli import main as cpedo_command
from cpedo.sensors._felt_motion import turned

OFFSETS = [(-0.22, -0.64, 4.8), (-0.09, 0.06, -1.84), (0.56, -1.17, -1.03)]
GAINS = (1.04, 1.03, 0.97)


def module(offset):
    return lambda xyz: xyz * GAINS + offset


def calibrate(offset, folder):
    """Turn such a module through the command's poses, and return the file that it saves."""
    poses, file = Path(folder) / "poses.npy", Path(folder) / "calibration.json"
    np.save(poses, module(offset)(turned(50)))
    options = ["--sensor", f"sim:{poses}", "--rate", "50", "--units", "g"]
    result = CliRunner().invoke(cpedo_command, ["calibrate", str(file), *options])
    assert result.exit_code == 0, result.output
    return file


def counts(walks, **options):
    return np.array([replay(walk, 0, **options) for walk in walks])


def main():
    warnings.simplefilter("ignore", cpedo.CpedoWarning)
    every = int(sys.argv[1]) if sys.argv[1:] else 1
    walks = [r for r in corpus.load(parts=["first"]) if r.row["group"] in WALKS][::every]
    perfect = counts(walks)
    for offset in OFFSETS:
        with tempfile.TemporaryDirectory() as folder:
            for file in (None, calibrate(offset, folder)):
                steps = counts(walks, spoil=module(offset), calibration=file)
                off = 100 * np.abs(steps - perfect) / np.maximum(perfect, 1)
                print(
                    f"{offset} {'after' if file else 'before'}: {len(walks)} walks differ from a "
                    f"perfect module's by {off.mean():.2f}% on average (worst {off.max():.1f}%); "
                    f"their total by {100 * (steps.sum() / perfect.sum() - 1):+.2f}%"
                )


if __name__ == "__main__":
    main()
